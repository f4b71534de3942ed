using System.Text.Json;

namespace Casp.Core.Tests.Templates;

public sealed class ErrorTests
{
    [Theory]
    [InlineData("{{ raise_exception('Roles must alternate.') }}", "Roles must alternate.")]
    [InlineData("{% include 'other' %}", "the tag 'include' is not supported")]
    [InlineData("{{ 'a'|urlize }}", "the filter 'urlize' is not supported")]
    [InlineData("{{ 1 is prime }}", "the test 'prime' is not supported")]
    [InlineData("{{ 'a'.encode() }}", "no attribute or item 'encode'")]
    [InlineData("{{ 1|tojson(width=2) }}", "no further argument 'width'")]
    [InlineData("{{ [].append(1) }}", "'append' is not allowed")]
    [InlineData("{% set d = {} %}{% set d.a = 1 %}", "expected a namespace")]
    [InlineData("{{ missing.role }}", "'missing' is undefined")]
    [InlineData("{{ 'a' + {}.content }}", "no attribute or item 'content'")]
    [InlineData("{{ 'a' + none }}", "'+' does not apply to str and None")]
    [InlineData("{% for x in none %}{% endfor %}", "found None")]
    [InlineData("{{ [1, 'a']|sort }}", "'<' does not apply")]
    [InlineData("{{ 1 // 0 }}", "division by zero")]
    [InlineData("{{ 9 ** 999999999 }}", "beyond 64 bits")]
    [InlineData("{% set a, b = [1] %}", "too few values")]
    [InlineData("{% macro f() %}{% endmacro %}{{ f(a=1) }}", "takes no argument 'a'")]
    [InlineData("{% if true %}\n\n", "no 'endif'")]
    [InlineData("{% if true %}{% endfor %}", "'endfor' does not belong")]
    [InlineData("{% break %}", "outside a loop")]
    [InlineData("{{ 1 +\n", "no closing '}}'")]
    [InlineData("{{ 1 + }}", "expected an expression")]
    [InlineData("{{ 'a }}", "no closing quote")]
    public void An_error_names_the_template_the_line_and_the_cause(string source, string cause)
    {
        string message = Rendering.Error("{# one #}\r\n{{ 'two' -}}\n" + source);

        Assert.StartsWith("chat.jinja, line 3: ", message);
        Assert.Contains(cause, message);
    }

    [Fact]
    public void An_error_in_a_macro_has_the_line_in_the_macro() =>
        Assert.Contains("line 2:", Rendering.Error("{% macro f() %}\n{{ a.b }}\n{% endmacro %}\n{{ f() }}"));

    [Theory]
    [InlineData("{% set r = range(99999) %}{% for a in r %}{% for b in r if 0 %}{% endfor %}{% endfor %}", "steps")]
    [InlineData("{% set s = 'a' * 9999999 %}{% for _ in range(999) if 'b' in s %}{% endfor %}", "steps")]
    [InlineData("{{ 'ab' * 999999 + 'b' in 'ab' * 4999999 }}", "steps")]
    [InlineData("{% for _ in range(99999) %}{{ 'a' * 999 }}{% endfor %}", "size limit")]
    [InlineData("{{ 'a' * 9999999999 }}", "size limit")]
    [InlineData("{{ [0] * 9999999999 }}", "size limit")]
    [InlineData("{{ 'a'|center(9999999999) }}", "size limit")]
    [InlineData("{{ '%9999999999d' % 1 }}", "size limit")]
    [InlineData("{{ [1]|tojson(indent=9999999999) }}", "size limit")]
    [InlineData("{{ ('a' * 9999)|replace('a', 'a' * 9999) }}", "size limit")]
    [InlineData("{% set n = namespace(a=1) %}{% for _ in range(99) %}{% set n.a = [n.a, n.a] %}{% endfor %}", "size")]
    [InlineData("{% set n = namespace(a=1) %}{% for _ in range(999) %}{% set n.a = [n.a] %}{% endfor %}", "depth")]
    [InlineData("{% macro f() %}{{ f() }}{% endmacro %}{{ f() }}", "depth")]
    [InlineData("{% for _ in [1] recursive %}{{ loop([1]) }}{% endfor %}", "depth")]
    [InlineData("{% macro f(a=f()) %}{% endmacro %}{{ f() }}", "depth")]
    [InlineData("{{ range(100001) }}", "100,000 items")]
    public void A_runaway_template_meets_a_limit(string source, string limit) =>
        Assert.Contains(limit, Rendering.Error(source));

    [SkippableTheory]
    [InlineData("{{ ", "(", "depth limit")]
    [InlineData("{{ ", "-", "depth limit")]
    [InlineData("{{ ", "not ", "depth limit")]
    [InlineData("{{ ", "1+", "depth limit")]
    [InlineData("{{ ", "a", "limit of 256 characters")]
    [InlineData("", "{%if 1%}", "depth limit")]
    [InlineData("", "eleven long", "limit of 1,000,000 characters")]
    public void Endless_syntax_meets_a_limit_even_on_a_small_stack(string start, string part, string limit)
    {
        SlowTests.Mark();
        string source = start + string.Concat(Enumerable.Repeat(part, 100_000)) + "1 }}";
        Exception? error = null;
        var thread = new Thread(() => error = Record.Exception(() => Rendering.Of(source)), 512 * 1024);
        thread.Start();
        thread.Join();

        Assert.Contains(limit, Assert.IsType<InputException>(error).Message);
    }

    [Fact]
    public void A_variable_that_cannot_be_read_is_refused()
    {
        List<object?> cycle = [];
        cycle.Add(cycle);

        Assert.Contains("depth limit", Rendering.Error("", cycle));
        Assert.Contains("Guid", Rendering.Error("", Guid.Empty));
        Assert.Contains("Unicode", Rendering.Error("", JsonElement.Parse("\"\\ud800\"")));
    }
}
