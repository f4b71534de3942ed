using System.Buffers.Binary;
using System.Reflection;
using System.Reflection.Emit;
using System.Text;
using System.Text.RegularExpressions;

namespace Casp.Verifiers;

/// <summary>
/// Tells one C# function from another by its instructions, since a lambda has no name of its own. An edit elsewhere in
/// the program leaves the digest as it is, and so does a change to what the function calls or captures.
/// </summary>
internal static partial class CodeDigest
{
    private const byte TwoByteCode = 0xFE;

    private static readonly Dictionary<short, OpCode> Codes = typeof(OpCodes).GetFields()
        .Select(field => (OpCode)field.GetValue(null)!).ToDictionary(code => code.Value);

    public static string Of(Delegate function)
    {
        MethodInfo method = function.Method;

        // A method that was compiled from an expression at run time has no type, and shows no instructions.
        if (method.DeclaringType is null || method.GetMethodBody()?.GetILAsByteArray() is not byte[] body)
        {
            return method.Name;
        }

        var text = new StringBuilder();
        for (int at = 0; at < body.Length;)
        {
            short value = body[at] == TwoByteCode ? BinaryPrimitives.ReadInt16BigEndian(body.AsSpan(at)) : body[at];
            OpCode code = Codes[value];
            ReadOnlySpan<byte> rest = body.AsSpan(at + code.Size);
            ReadOnlySpan<byte> operand = rest[..OperandSize(code, rest)];
            text.Append(code.Name).Append(' ').Append(Spell(method, code, operand)).Append('\n');
            at += code.Size + operand.Length;
        }

        return StoredFormat.Hash(text.ToString());
    }

    private static int OperandSize(OpCode code, ReadOnlySpan<byte> rest) => code.OperandType switch
    {
        OperandType.InlineNone => 0,
        OperandType.ShortInlineBrTarget or OperandType.ShortInlineI or OperandType.ShortInlineVar => 1,
        OperandType.InlineVar => 2,
        OperandType.InlineI8 or OperandType.InlineR => 8,
        OperandType.InlineSwitch => 4 + (4 * BinaryPrimitives.ReadInt32LittleEndian(rest)),
        _ => 4,
    };

    /// <summary>A token is a place in the assembly's tables, which any edit may move, so it is looked up.</summary>
    private static string Spell(MethodInfo method, OpCode code, ReadOnlySpan<byte> operand)
    {
        switch (code.OperandType)
        {
            case OperandType.InlineString:
                return method.Module.ResolveString(BinaryPrimitives.ReadInt32LittleEndian(operand));
            case OperandType.InlineField or OperandType.InlineMethod or OperandType.InlineType or OperandType.InlineTok:
                MemberInfo member = method.Module.ResolveMember(
                    BinaryPrimitives.ReadInt32LittleEndian(operand),
                    method.DeclaringType!.GetGenericArguments(),
                    method.GetGenericArguments())!;
                return GeneratedName().Replace($"{member.DeclaringType?.Name} {member.Name}", "");
            case OperandType.InlineSig:
                return "";
            default:
                return Convert.ToHexString(operand);
        }
    }

    /// <summary>The compiler numbers the names that it makes up by their places in the file.</summary>
    [GeneratedRegex(@"\S*<\S*")]
    private static partial Regex GeneratedName();
}
