using System.Globalization;
using System.Text.Json;

namespace Casp.Core.Tests.Templates;

public sealed class PropertyTests
{
    private static readonly string[] Pieces =
    [
        "{{", "}}", "{%", "%}", "{#", "#}", "-", "+", "*", "**", "%", "/", "(", ")", "[", "]", "{", "}", ":", ",", ".",
        "|", "=", "'", "\\", "\n", "if", "else", "for", "in", "is", "not", "set", "raw", "endif", "value", "0", "1.5",
        "9223372036854775807", "'%s{}'", "none", "range", "sort", "format", "split", "batch", "round", "😀",
    ];

    private static readonly string[][] Seeds =
    [
        "{% for a in value if a %} {{ a [ 1 : ] | center ( 3 ) }} {% else %} {% endfor %}".Split(' '),
        "{% macro f ( a = 1 ) %} {{ a * 2 }} {% endmacro %} {{ '%s' % f ( 0 ) }}".Split(' '),
        "{% set a = { 1 : value } %} {{ a [ 1 ] | batch ( 1 ) | list | tojson ( 0 , 1 ) }}".Split(' '),
    ];

    [Fact]
    public void A_damaged_template_renders_or_is_refused_with_its_line()
    {
        var random = new Random(1);
        int refused = 0;
        for (int trial = 0; trial < 3000; trial++)
        {
            string[] words = [.. Seeds[trial % Seeds.Length]];
            words[random.Next(words.Length)] = Pieces[random.Next(Pieces.Length)];
            if (Record.Exception(() => Rendering.Of(string.Join(' ', words), "ab")) is { } error)
            {
                Assert.StartsWith("chat.jinja, line ", Assert.IsType<InputException>(error).Message);
                refused++;
            }
        }

        Assert.InRange(refused, 1, 2999);
    }

    [Fact]
    public void A_printed_float_reads_back_as_itself()
    {
        var random = new Random(2);
        for (int trial = 0; trial < 1000; trial++)
        {
            double value = Math.ScaleB(random.NextDouble() - 0.5, random.Next(-80, 80) * (trial % 2 == 0 ? 1 : 12));
            string[] texts = Rendering.Of("{{ value }} {{ '%.17g' % value }} {{ '%.16e' % value }}", value).Split(' ');

            Assert.All(texts, text => Assert.Equal(value, double.Parse(text, CultureInfo.InvariantCulture)));
        }
    }

    [Fact]
    public void Any_text_survives_repr_json_and_slicing()
    {
        var random = new Random(3);
        string[] points = ["a", " ", "'", "\"", "\\", "\n", "\r", "\0", "\u007f", "é", "\u2028", "😀", "{{", "%}"];
        for (int trial = 0; trial < 300; trial++)
        {
            string text = string.Concat(random.GetItems(points, random.Next(12)));
            int cut = random.Next(-14, 14);

            Assert.Equal(text, Rendering.Of("{{ " + Rendering.Of("{{ '%r' % value }}", text) + " }}"));
            Assert.Equal(text, JsonSerializer.Deserialize<string>(Rendering.Of("{{ value|tojson }}", text)));
            Assert.Equal(text, Rendering.Of($"{{{{ value[:{cut}] + value[{cut}:][::-1]|reverse }}}}", text));
        }
    }
}
