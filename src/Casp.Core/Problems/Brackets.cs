namespace Casp.Problems;

/// <summary>Finds where a list or an object ends within a longer text.</summary>
internal static class Brackets
{
    /// <summary>
    /// The index after the bracket that closes the one at <paramref name="start"/>, or -1. Brackets in single or
    /// double quotes do not count.
    /// </summary>
    public static int End(string text, int start)
    {
        if (start >= text.Length || text[start] is not ('{' or '[' or '('))
        {
            return -1;
        }

        int depth = 0;
        char? quote = null;
        for (int i = start; i < text.Length; i++)
        {
            char c = text[i];
            if (c == '\\')
            {
                i++;
            }
            else if (quote is not null)
            {
                quote = c == quote ? null : quote;
            }
            else if (c is '"' or '\'')
            {
                quote = c;
            }
            else if (c is '{' or '[' or '(')
            {
                depth++;
            }
            else if (c is '}' or ']' or ')' && --depth == 0)
            {
                return i + 1;
            }
        }

        return -1;
    }
}
