namespace Casp.Core.Tests.Templates;

/// <summary>The expected texts are those of Jinja2 3.1.6, set up as transformers sets it up.</summary>
public sealed class BuiltinTests
{
    [Theory]
    [InlineData(
        @"{{ ""it's a-b ßx""|title }} {{ 'aB'|capitalize }} {{ 'straße'|upper }} {{ 'ΟΣ'|lower }} {{ none|trim }}",
        "It's A-B SSx Ab STRASSE ος None")]
    [InlineData(
        @"{{ 'a\n\nb'|indent(2) }}|{{ 'a\n\nb'|indent('>', true, true) }}|{{ 'a'|center(4) }}|",
        "a\n\n  b|>a\n>\n>b| a  |")]
    [InlineData(
        "{{ 'aaa'|replace('a', 1, 2) }} {{ 'one two three four'|truncate(11) }} {{ 'a b_c'|wordcount }}",
        "11a one two... 2")]
    [InlineData(
        "{{ 'a b/é'|urlencode }} {{ {'a': 'b c'}|urlencode }} {{ '%s-%s'|format(1, 2) }}",
        "a%20b/%C3%A9 a=b+c 1-2")]
    [InlineData(
        "{{ '3.7'|int }} {{ 'x'|int(5) }} {{ 'ff'|int(base=16) }} {{ '1e2'|float }} {{ none|int }}",
        "3 5 255 100.0 0")]
    [InlineData(
        "{{ 2.5|round }} {{ 2.675|round(2) }} {{ 25|round(-1) }} {{ 2.1|round(0, 'ceil') }}",
        "2.0 2.67 20 3.0")]
    public void Text_filters_match_Jinja(string source, string expected) =>
        Assert.Equal(expected, Rendering.Of(source));

    [Theory]
    [InlineData(
        "{{ ['b', 'C', 'a']|sort|join }} {{ ['b', 'C']|sort(case_sensitive=true)|join }} {{ 'aAb'|unique|join }}",
        "abC Cb ab")]
    [InlineData(
        "{{ ['a1', 'b2', 'c1']|sort(true, attribute='1')|join(',') }} {{ {'b': 1, 'a': 2}|dictsort }}",
        "b2,a1,c1 [('a', 2), ('b', 1)]")]
    [InlineData(
        "{{ [{'a': {'b': 1}}, {'a': {}}]|map(attribute='a.b', default=0)|list }} {{ 'ab'|map('upper')|join }}",
        "[1, 0] AB")]
    [InlineData("{{ range(5)|select('odd')|list }} {{ [0, 1]|reject|list }} {{ none|select|list }}", "[1, 3] [0] []")]
    [InlineData(
        "{{ [{'a': 1}, {}]|selectattr('a', 'in', [1])|list }} {{ [{'a': 1}, {}]|rejectattr('a')|list }}",
        "[{'a': 1}] [{}]")]
    [InlineData("{% set g = [1, 2]|select %}{{ g|first }}{{ g|list }}{{ g|list }}{{ 'true' if g }}", "1[2][]true")]
    [InlineData("{% for g in ['a1', 'b2', 'A3']|groupby(0) %}{{ g.grouper }}{{ g.list|length }}{% endfor %}", "a2b1")]
    [InlineData(
        "{{ [2, 3, 1]|min }}{{ [2, 3, 1]|max }}{{ [2, 3]|sum }}{{ [2, 3]|last }}{{ 'ab'|reverse }}{{ []|first }}",
        "1353ba")]
    [InlineData("{{ [[1], []]|map(attribute=0, default=2)|list }}", "[1, 2]")]
    [InlineData("{{ range(3)|batch(2, 9)|list }} {{ range(3)|slice(2)|list }}", "[[0, 1], [2, 9]] [[0, 1], [2]]")]
    public void Sequence_filters_match_Jinja(string source, string expected) =>
        Assert.Equal(expected, Rendering.Of(source));

    [Theory]
    [InlineData(
        "{{ true is number }} {{ true is integer }} {{ 1 is true }} {{ {} is sequence }} {{ 'a' is iterable }}",
        "True False False True True")]
    [InlineData(
        "{{ 9 is divisibleby 3 }} {{ 1 is not eq 1 }} {{ 0 is sameas false }} {{ 'trim' is filter }}",
        "True False False True")]
    public void Tests_match_Jinja(string source, string expected) =>
        Assert.Equal(expected, Rendering.Of(source));

    [Theory]
    [InlineData(
        "{{ ' a  b '.split() }} {{ 'a,b,c'.rsplit(',', 1) }} {{ ' a b '.split(none, 1) }}",
        "['a', 'b'] ['a,b', 'c'] ['a', 'b ']")]
    [InlineData(
        @"{{ 'xax'.lstrip('x') }} {{ '😀a😁'.strip('😀') }} {{ '\x1c a\u3000'.strip() }} {{ 'ab'.replace('', '-') }}",
        "ax a😁 a -a-b-")]
    [InlineData(
        "{{ 'abc'.startswith(('x', 'a')) }} {{ 'abc'.endswith('b', 0, 2) }} {{ 'abc'.removeprefix('a') }}",
        "True True bc")]
    [InlineData(
        "{{ '😀ab'.find('b') }} {{ 'aba'.rindex('a') }} {{ 'a'.find('', 2) }} {{ 'aaa'.count('aa') }}",
        "2 2 -1 1")]
    [InlineData(
        @"{{ 'a=b=c'.rpartition('=') }} {{ 'a\r\nb\n'.splitlines() }} {{ '-'.join('ab') }}",
        "('a=b', '=', 'c') ['a', 'b'] a-b")]
    [InlineData(
        @"{{ '-1'.zfill(4) }} {{ 'a'.ljust(3, '.') }} {{ ""it's"".title() }} {{ '1'.isdigit() }} {{ ''.isalpha() }}",
        "-001 a.. It'S True False")]
    [InlineData(
        "{{ {'a': none}.get('a', 1) }} {{ {}.get('a', 1) }} {{ {'a': 1}.values() }} {{ [1, 2].index(2) }}",
        "None 1 dict_values([1]) 1")]
    public void Methods_match_Python(string source, string expected) =>
        Assert.Equal(expected, Rendering.Of(source));

    [Theory]
    [InlineData(
        "{{ '%-3s|%03d|%.2f|%#x|%r|%%' % ('a', -5, 0.125, 255, 'b') }} {{ '%(a)g' % {'a': 1e6} }}",
        "a  |-05|0.12|0xff|'b'|% 1e+06")]
    [InlineData(
        "{{ '{}{{{}}}'.format(1, 2) }} {{ '{0[a]}{b!r}'.format({'a': 1}, b='c') }} {{ '{:*^{}}'.format('a', 4) }}",
        "1{2} 1'c' *a**")]
    [InlineData(
        "{{ '{:,}|{:.1%}|{:+.1e}|{:09,.2f}'.format(1234567, 0.256, 995.0, -428.3) }}",
        "1,234,567|25.6%|+1.0e+03|-0,428.30")]
    [InlineData(
        "{{ strftime_now('%d %b %Y|%A %B %-d|%e %I:%M %p|%F %T|%j %%') }}",
        "07 Mar 2025|Friday March 7| 7 03:04 PM|2025-03-07 15:04:05|066 %")]
    public void Formats_match_Python(string source, string expected) =>
        Assert.Equal(expected, Rendering.Of(source));

    [Theory]
    [InlineData(@"{{ {'b': [1.0, none], 1: '<é>\n'}|tojson }}", @"{""b"": [1.0, null], ""1"": ""<é>\n""}")]
    [InlineData(
        "{{ {'b': '😀', 'a': true}|tojson(ensure_ascii=true, sort_keys=true, separators=(',', ':')) }}",
        @"{""a"":true,""b"":""\ud83d\ude00""}")]
    [InlineData(
        "{{ {'a': [1, {}], 'b': []}|tojson(indent=2) }}",
        "{\n  \"a\": [\n    1,\n    {}\n  ],\n  \"b\": []\n}")]
    public void Tojson_is_the_one_of_transformers(string source, string expected) =>
        Assert.Equal(expected, Rendering.Of(source));

    [Theory]
    [InlineData(
        "{{ range(5, 0, -2)|list }} {{ dict([('a', 1)], b=2) }} {{ namespace({'a': 1}).a }}",
        "[5, 3, 1] {'a': 1, 'b': 2} 1")]
    [InlineData(
        "{% set j, c = joiner('+'), cycler(1, 2) %}{% for _ in 'abc' %}{{ j() }}{{ c.next() }}{% endfor %}",
        "1+2+1")]
    public void Global_functions_match_Jinja(string source, string expected) =>
        Assert.Equal(expected, Rendering.Of(source));
}
