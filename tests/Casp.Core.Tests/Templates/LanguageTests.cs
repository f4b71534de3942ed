namespace Casp.Core.Tests.Templates;

/// <summary>The expected texts are those of Jinja2 3.1.6, set up as transformers sets it up.</summary>
public sealed class LanguageTests
{
    [Theory]
    [InlineData("a\n  {% if true %}\n  b\n  {% endif %}\nc\n", "a\n  b\nc")]
    [InlineData("a \n {%- if true -%} \n b {{- 1 -}} \n {%- endif %}", "ab1")]
    [InlineData("  {%+ if true +%}\na{% endif %}", "  \na")]
    [InlineData("  {# note #}\n  {{ 1 }}\n{{ 2 }} {% if true %}x{% endif %}\n\n", "  1\n2 x")]
    [InlineData("a {#- b -#} c{#-#} d", "ac d")]
    [InlineData("{% raw %}\n{{ a }} {% if %}\n  {% endraw %}\nb", "\n{{ a }} {% if %}\nb")]
    public void White_space_follows_trim_blocks_and_lstrip_blocks(string source, string expected) =>
        Assert.Equal(expected, Rendering.Of(source));

    [Theory]
    [InlineData("{{ 1 + 2 * 3 }} {{ 2 ** 3 ** 2 }} {{ -2 ** 2 }} {{ 1 ~ 2 * 3 }} {{ -1|abs }}", "7 64 4 16 1")]
    [InlineData("{{ +true }} {{ +2 }} {{ +-1.5 }}", "1 2 -1.5")]
    [InlineData(
        "{{ -7 // 2 }} {{ -7 % 3 }} {{ 7 / 2 }} {{ 4 / 2 }} {{ -7.5 // 2 }} {{ 2 ** -1 }}",
        "-4 2 3.5 2.0 -4.0 0.5")]
    [InlineData(
        "{{ 1 < 2 < 2 }} {{ 1 == 1.0 == true }} {{ [1, 2] < [1, 3] }} {{ (1,) == [1] }}",
        "False True True False")]
    [InlineData("{{ 0 or 'a' }} {{ '' and x.y }}|{{ not 1 in [1] }} {{ 'b' not in 'abc' }}", "a |False False")]
    [InlineData("{{ 'a' if 0 else 'b' if 0 else 'c' }}{{ 'd' if 0 }} {{ 'ab' * 2 }} {{ [0] * 2 }}", "c abab [0, 0]")]
    [InlineData(
        @"{{ 'a' ""b"" }} {{ '\x41\u00e9\101\d\'' }} {{ 1_000 }} {{ 0x1f }} {{ [[1, 2]].0.1 }}",
        @"ab AéA\d' 1000 31 2")]
    [InlineData(
        "{{ {'a': {'b': 1}}}} {{ {1: 'x', 1.0: 'y'} }} {{ 1, }} {{ () }} {{ '}}' }}",
        "{'a': {'b': 1}} {1: 'y'} (1,) () }}")]
    [InlineData(@"{{ [none, true, 1.0, ""it's"", 'a\n\x00é'] }}", @"[None, True, 1.0, ""it's"", 'a\n\x00é']")]
    [InlineData("{{ 1e15 }} {{ 1e16 }} {{ 1e-4 }} {{ 1e-5 }} {{ -0.0 }}", "1000000000000000.0 1e+16 0.0001 1e-05 -0.0")]
    [InlineData(
        @"{{ 'a😀b'|length }} {{ 'a😀b'[1] }} {{ 'a😀b'[::-1] }} {{ 'a😀b'[2:] }} {{ '😀' > '\uffff' }}",
        "3 😀 b😀a b True")]
    [InlineData(
        "{{ [1, 2, 3][-2:] }} {{ [1, 2, 3][9:0:-2] }} {{ [1, 2, 3][:-9] }} {{ (1, 2)[1:] }}",
        "[2, 3] [3] [] (2,)")]
    [InlineData(
        "{{ {'items': 1}['items'] }} {{ {'items': 1}.items()|list }} {{ {}['items'] is defined }}",
        "1 [('items', 1)] True")]
    [InlineData("{{ {'a': 1, 'b': 2} == {'b': 2, 'a': 1} }} {{ 9007199254740993 > 9007199254740992.0 }}", "True True")]
    [InlineData("{{ '<' + '<'|safe }} {{ '<' ~ '<'|safe }} {{ '<'|e|e }}", "&lt;< << &lt;")]
    public void Expressions_compute_as_in_Python(string source, string expected) =>
        Assert.Equal(expected, Rendering.Of(source));

    [Theory]
    [InlineData(
        "[{{ x }}] {{ x|length }} {{ x|list }} {{ 1 in x }} {{ x ~ 1 }} {{ [x] }} {{ x == y }}",
        "[] 0 [] False 1 [Undefined] True")]
    [InlineData(
        "{{ none.a is defined }} {{ [1][5] is defined }} {{ x is none }} {{ x is iterable }}",
        "False False False True")]
    [InlineData("{{ x|default(1) }} {{ none|default(1) }} {{ ''|d(1, true) }} {{ x|items|list }}", "1 None 1 []")]
    public void Undefined_is_empty_and_false(string source, string expected) =>
        Assert.Equal(expected, Rendering.Of(source));

    [Theory]
    [InlineData("{% set a = 0 %}{% for i in [1, 2] %}{% set a = a + i %}{{ a }}{% endfor %}{{ a }}", "120")]
    [InlineData("{% if 0 %}a{% elif 1 %}{% set b = 2 %}{% else %}c{% endif %}{{ b }}", "2")]
    [InlineData("{% set n = namespace(a=0) %}{% for i in [1, 2] %}{% set n.a = n.a + i %}{% endfor %}{{ n.a }}", "3")]
    [InlineData(
        "{% set a, (b, c) = 1, 'xy' %}{% with a = 2, d = a %}{{ a }}{{ d }}{% endwith %}{{ a }}{{ c }}",
        "211y")]
    [InlineData("{% set a | upper %}x{% set b = 1 %}{% endset %}{{ a }}{{ b }}", "X")]
    [InlineData("{% filter trim|replace('a', 'b') %} a {% endfilter %}", "b")]
    [InlineData("{% generation %}a{% set b = 1 %}{% endgeneration %}{{ b }}", "a")]
    public void Statements_have_the_scopes_of_Jinja(string source, string expected) =>
        Assert.Equal(expected, Rendering.Of(source));

    [Theory]
    [InlineData(
        "{% for c in 'abc' if c != 'b' %}{{ loop.index }}{{ loop.revindex0 }}{{ loop.last }}{% endfor %}",
        "11False20True")]
    [InlineData(
        "{% for c in 'ab' %}{{ loop.previtem }}-{{ loop.nextitem }}{{ loop.cycle(1, 2) }}{% endfor %}",
        "-b1a-2")]
    [InlineData(
        "{% for c in 'aab' %}{{ loop.changed(c) }}{% else %}!{% endfor %}{% for c in [] %}{% else %}?{% endfor %}",
        "TrueFalseTrue?")]
    [InlineData(
        "{% for i in range(9) %}{% if i == 1 %}{% continue %}{% elif i == 3 %}{% break %}{% endif %}"
            + "{{ i }}{% endfor %}",
        "02")]
    [InlineData("{% set n = namespace(on=1) %}{% for c in 'ab' if n.on %}{{ c }}{% set n.on = 0 %}{% endfor %}", "a")]
    [InlineData("{% for x in [[[]], []] recursive %}{{ loop.depth }}({{ loop(x) }}){% endfor %}", "1(2())1()")]
    [InlineData("{% for k, v in {'b': 1, 'a': 2}.items() %}{{ k }}{{ v }}{% endfor %}", "b1a2")]
    public void Loops_know_where_they_are(string source, string expected) =>
        Assert.Equal(expected, Rendering.Of(source));

    [Theory]
    [InlineData(
        "{% macro f(a, b=a + 1) %}{{ a }}{{ b }}{% endmacro %}{{ f(1) }} {{ f(b=3, a=2) }} {{ f(*[4], **{'b': 0}) }}",
        "12 23 40")]
    [InlineData("{% macro f(a) %}{{ varargs }}{{ kwargs }}{% endmacro %}{{ f(1, 2, x=3) }}", "(2,){'x': 3}")]
    [InlineData("{% macro f(n) %}{{ n }}{{ f(n - 1) if n }}{% endmacro %}{{ f(3) }}", "3210")]
    [InlineData(
        "{% macro f() %}{{ a }}{{ i }}{% endmacro %}{% set a = 1 %}{% for i in [2] %}{{ f() }}{% endfor %}",
        "1")]
    [InlineData("{% macro f() %}<{{ caller(1) }}>{% endmacro %}{% call(x) f() %}{{ x }}{% endcall %}", "<1>")]
    public void Macros_bind_their_arguments(string source, string expected) =>
        Assert.Equal(expected, Rendering.Of(source));
}
