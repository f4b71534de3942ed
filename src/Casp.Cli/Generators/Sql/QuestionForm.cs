using System.Text.RegularExpressions;

namespace Casp.Cli.Generators.Sql;

/// <summary>One way to fill a blank: what the query gets, and the words that a question may have for it.</summary>
internal sealed record Filling(string Sql, params string[] Words);

/// <summary>A query with blanks such as <c>{city}</c>, and wordings of its question with the same blanks.</summary>
internal sealed partial record QuestionForm(string Query, params string[] Wordings)
{
    /// <summary>A blank with more fillings holds a name or a number, which a model only has to copy.</summary>
    private const int MostConfused = 8;

    /// <summary>Every query of this form, as the filling of each of its blanks.</summary>
    public IEnumerable<Dictionary<string, Filling>> Choices() =>
        Blank().Matches(Query).Select(blank => blank.Value).Distinct().Aggregate(
            (IEnumerable<Dictionary<string, Filling>>)[[]],
            (choices, blank) =>
                from choice in choices
                from filling in ShopQuestions.Blanks[blank]
                select new Dictionary<string, Filling>(choice) { [blank] = filling });

    public string QueryFor(Dictionary<string, Filling> choice) =>
        Blank().Replace(Query, blank => choice[blank.Value].Sql);

    /// <summary>The question, in one of its wordings.</summary>
    public string Ask(Dictionary<string, Filling> choice, RandomStream random)
    {
        string Any(string[] texts) => texts[random.Next(texts.Length)];
        return Blank().Replace(Any(Wordings), blank => Any(choice[blank.Value].Words));
    }

    /// <summary>The queries that are one mistake away: a blank filled wrongly, or a condition left out.</summary>
    public IEnumerable<string> Mistakes(Dictionary<string, Filling> choice)
    {
        string query = QueryFor(choice);
        IEnumerable<string> omissions = Condition().Matches(query)
            .Select(condition => query.Remove(condition.Index, condition.Length).Insert(condition.Index, "1"));
        IEnumerable<string> confusions =
            from blank in choice.Keys
            where ShopQuestions.Blanks[blank].Length <= MostConfused
            from other in ShopQuestions.Blanks[blank]
            where other != choice[blank]
            select QueryFor(new(choice) { [blank] = other });
        return omissions.Concat(confusions);
    }

    [GeneratedRegex(@"\{[a-z ]+\}")]
    private static partial Regex Blank();

    [GeneratedRegex(@"(?<=WHERE |AND |HAVING )\S+ [<>=]+ (?:'\w+'|\d+|\(SELECT .*\))")]
    private static partial Regex Condition();
}
