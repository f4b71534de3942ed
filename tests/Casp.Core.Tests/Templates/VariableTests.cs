using System.Text.Json;
using Casp.Templates;

namespace Casp.Core.Tests.Templates;

public sealed class VariableTests
{
    [Fact]
    public void Json_keeps_its_order_and_its_kinds_of_number()
    {
        const string Json = """{"z": [1, 1.0, 1e-07, 18446744073709551615], "a": {"b": null, "c": true}}""";

        Assert.Equal(Json, Rendering.Of("{{ value|tojson }}", JsonElement.Parse(Json)));
    }

    [Fact]
    public void Lists_and_dictionaries_nest()
    {
        var value = new OrderedDictionary<string, object?> { ["z"] = new object?[] { 1, 2L, 0.5, null }, ["a"] = "b" };

        Assert.Equal("{'z': [1, 2, 0.5, None], 'a': 'b'}", Rendering.Of("{{ value }}", value));
    }

    [Fact]
    public void Renderings_share_nothing_and_leave_their_variables_alone()
    {
        var template = Template.Parse(
            "{% set n = namespace(sum=0) %}{% for i in range(top) %}{% set n.sum = n.sum + i %}{% endfor %}"
                + "{% set top = n.sum %}{{ top }}",
            "sum");

        Parallel.For(0, 200, top =>
        {
            var variables = new Dictionary<string, object?> { ["top"] = top };
            Assert.Equal($"{top * (top - 1) / 2}", template.Render(variables, Rendering.Now));
            Assert.Equal(top, Assert.Single(variables).Value);
        });
    }

    [Fact]
    public void A_long_conversation_is_within_the_limits()
    {
        string content = new('a', 2000);
        object?[] messages = [.. Enumerable.Repeat(new Dictionary<string, object?> { ["content"] = content }, 1000)];
        const string Source = "{% for m in value %}{% if value|length > value[loop.index:]|length %}"
            + "{{ '<' + m.content|trim + '>' }}{% endif %}{% endfor %}";

        Assert.Equal(string.Concat(Enumerable.Repeat($"<{content}>", 1000)), Rendering.Of(Source, messages));
    }
}
