using Casp.Verifiers.Sql;
using CsCheck;

namespace Casp.Core.Tests.Verifiers.Sql;

public sealed class QueryExtractorTests
{
    private static readonly string[] Wrappings =
    [
        "{0}", "\n {0}\n", "SQL: {0}", "Here's the query:\n\n{0}\n\nThis query doesn't count rows.",
        "Select the right rows first.\n{0}", "-- goal: select rows\n{0}", "```sql\n{0}\n```", "```{0}```",
        "```SQLite {0} ```", "```\r\n{0}\r\n```", "```sql\n{0}", "{0}\n```\nIt's done.",
        "```sql\nSELECT 0\n```\nOr better:\n```sql\n{0}\n```\nIt gives:\n```text\n| a |\n```",
        "SELECT 0\n<answer>{0}</answer>", "<answer>\n```sql\n{0}\n```\n</answer>", "<sql>{0}</sql>",
        "{0}\n\n**Explanation:** it's simple.",
    ];

    [Theory]
    [InlineData("SELECT a FROM t")]
    [InlineData("select\na from t;")]
    [InlineData("SELECT `a b`, [c;d] FROM t WHERE e = 'x; Then y' AND f = 'It''s\n\nNot so'")]
    [InlineData("SELECT a FROM t\n\nWhere b = 1\n\nORDER BY a")]
    [InlineData("WITH x(a) AS (\n  SELECT 1\n)\n\nSELECT a FROM x")]
    [InlineData("DROP TABLE t;\nSELECT 1")]
    [InlineData("SELECT 1;\n\nSELECT 2")]
    public void A_query_is_found_whole_however_it_is_wrapped(string query) =>
        Assert.All(Wrappings, form => Assert.Equal(query, QueryExtractor.Extract(form.Replace("{0}", query))));

    [Theory]
    [InlineData("Use `SELECT a FROM t` on `t`.", "SELECT a FROM t")]
    [InlineData("Select a From t", "Select a From t")]
    [InlineData("SELECT a FROM t; In this query, a is a column.", "SELECT a FROM t;")]
    [InlineData("With pleasure. I would select the rows.", null)]
    [InlineData("```python\nprint(7)\n```", null)]
    [InlineData("", null)]
    public void Prose_is_no_query(string response, string? query) =>
        Assert.Equal(query, QueryExtractor.Extract(response));

    [Theory]
    [InlineData("SELECT a FROM t order\n by a", true)]
    [InlineData("SELECT a FROM t WHERE b = ')' UNION SELECT (1) ORDER/**/BY 1", true)]
    [InlineData("SELECT a FROM t WHERE b='('ORDER BY\"a\"", true)]
    [InlineData("SELECT a FROM (SELECT a FROM t ORDER BY a LIMIT 3)", false)]
    [InlineData("SELECT RANK() OVER (ORDER BY a) FROM t", false)]
    [InlineData("SELECT 'order by', \"order by\" FROM t -- ORDER BY a", false)]
    public void Only_an_outer_ORDER_BY_orders_a_result(string query, bool ordered) =>
        Assert.Equal(ordered, SqlText.IsOrdered(query));

    [Fact]
    public void What_is_extracted_is_always_a_part_of_the_response()
    {
        string[] pieces =
        [
            "SELECT ", "with x as (", "```", "sql", "`", "'", "\"", "[", ";", "\n", "\r\n", ":", "--", "/*", "*/", ")",
            "<answer>", "</answer>", "This is", " ", "\0", "\ud800",
        ];
        Gen.Int[0, pieces.Length - 1].Select(i => pieces[i]).Array[0, 12].Select(parts => string.Concat(parts)).Sample(
            text => SqlText.Masked(text).Length == text.Length
                && text.Contains(QueryExtractor.Extract(text) ?? "", StringComparison.Ordinal),
            seed: "0000000000a1",
            iter: 2000,
            threads: 1);
    }
}
