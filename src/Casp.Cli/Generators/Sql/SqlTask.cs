using System.Text.Json;
using Casp.Recipes;
using Casp.Verifiers.Sql;

namespace Casp.Cli.Generators.Sql;

/// <summary>
/// Text-to-SQL on the <see cref="ShopDatabase"/>. Each query is asked for once, in one wording, so the sets share no
/// question and no query.
/// </summary>
internal sealed class SqlTask(ReadOnlyDatabase database, RandomStream random)
{
    public const string DatabaseName = "shop.sqlite";

    // These count the questions of each kind.
    private const int Test = 12;
    private const int Validation = 6;
    private const int MostTraining = 48;
    private const int Supervised = 4;

    private const string Instruction = "Answer in SQL.\n" + ShopDatabase.Schema;

    private readonly Dictionary<string, QueryResult> _results = [];

    /// <summary>Writes the database, the three sets, and a few of the training problems with their solutions.</summary>
    public static void Write(string folder, long seed)
    {
        var random = new RandomStream(RandomStream.Seed("sql", seed));
        void Save(string name, IEnumerable<Question> questions) => StoredFormat.WriteText(
            Path.Combine(folder, name + ".jsonl"),
            string.Concat(random.Shuffled(questions).Select((each, number) =>
                Row($"{name}-{number}", each, solved: name == "solutions") + "\n")));

        string path = Path.Combine(folder, DatabaseName);
        ShopDatabase.Write(path, random);

        // The files must not depend on how busy the machine is.
        var task = new SqlTask(new ReadOnlyDatabase(path, new SqlOptions { TimeoutSeconds = 3600 }), random);
        Question[][] kinds =
        [
            .. ShopQuestions.Kinds.Select(kind =>
                task.Draw(kind.Key, kind.Value, Test + Validation + MostTraining, _ => true)),
        ];
        Question[][] training = [.. kinds.Select(kind => kind[(Test + Validation)..])];
        Save("test", kinds.SelectMany(kind => kind.Take(Test)));
        Save("validation", kinds.SelectMany(kind => kind.Skip(Test).Take(Validation)));
        Save("train", training.SelectMany(kind => kind));
        Save("solutions", training.SelectMany(kind => InTurns(kind.GroupBy(each => each.Form)).Take(Supervised)));
        task.WriteAgentTask(Path.Combine(folder, SqlAgentRows.Folder));
    }

    private static string Row(string id, Question question, bool solved)
    {
        var row = new OrderedDictionary<string, string>
        {
            ["id"] = id,
            ["kind"] = question.Kind,
            ["system"] = Instruction,
            ["question"] = question.Text,
            ["answer"] = question.Query,
            ["database"] = DatabaseName,
            ["verifier"] = "sql",
        };
        if (solved)
        {
            row["solution"] = question.Query;
        }

        return JsonSerializer.Serialize(row, StoredFormat.Compact);
    }

    /// <summary>The first item of each list, then the second of each, and so on. It reads none ahead.</summary>
    private static IEnumerable<Question> InTurns(IEnumerable<IEnumerable<Question>> lists)
    {
        Queue<IEnumerator<Question>> waiting = new(lists.Select(list => list.GetEnumerator()));
        while (waiting.TryDequeue(out IEnumerator<Question>? list))
        {
            if (list.MoveNext())
            {
                yield return list.Current;
                waiting.Enqueue(list);
            }
        }
    }

    /// <summary>Questions whose answer is one name or one whole number, with each kind split 2 : 1 : 5.</summary>
    private void WriteAgentTask(string folder)
    {
        const int MostOfAKind = 96, Transcripts = 6;
        void Save(string name, IEnumerable<Question> questions) => StoredFormat.WriteText(
            Path.Combine(folder, name + ".jsonl"),
            string.Concat(random.Shuffled(questions).Select((each, number) => SqlAgentRows.Row(
                $"{name}-{number}", each.Kind, each.Text, Run(each.Query), name == "solutions" ? each.Query : null))));

        // A query for names may find one by chance, where another filling would find several.
        static bool AsksForOne(QuestionForm form) => !form.Query.Contains("GROUP BY", StringComparison.Ordinal)
            && (form.Query.Split(' ')[1].Contains('(') || form.Query.EndsWith("LIMIT 1", StringComparison.Ordinal)
                || ShopQuestions.Kinds["lookup"].Contains(form));

        Question[][] kinds =
        [
            .. ShopQuestions.Kinds.Select(kind => Draw(
                kind.Key, [.. kind.Value.Where(AsksForOne)], MostOfAKind, result => result.Rows is [[long or string]])),
        ];
        Question[][] training = [.. kinds.Select(kind => kind[(3 * kind.Length / 8)..])];
        Directory.CreateDirectory(folder);
        Save("test", kinds.SelectMany(kind => kind[..(kind.Length / 4)]));
        Save("validation", kinds.SelectMany(kind => kind[(kind.Length / 4)..(3 * kind.Length / 8)]));
        Save("train", training.SelectMany(kind => kind));
        Save("solutions", training.SelectMany(kind => InTurns(kind.GroupBy(each => each.Form)).Take(Transcripts)));
    }

    /// <summary>The questions of a kind in random order, as evenly from its forms as they allow.</summary>
    private Question[] Draw(string kind, QuestionForm[] forms, int most, Func<QueryResult, bool> isWanted)
    {
        IEnumerable<Question> Ask(QuestionForm form) =>
            from choice in random.Shuffled(form.Choices())
            let query = form.QueryFor(choice)
            where isWanted(Run(query)) && IsTelling(query, form.Mistakes(choice))
            select new Question(kind, form, form.Ask(choice, random), query);

        return random.Shuffled(InTurns(forms.Select(Ask)).Take(most));
    }

    /// <summary>Whether a query has one right result, which none of its likely mistakes has too.</summary>
    private bool IsTelling(string query, IEnumerable<string> mistakes)
    {
        bool ordered = SqlText.IsOrdered(query);
        bool Same(string one, string other) => ResultComparison.Difference(Run(one), Run(other), ordered) is null;
        string TiesBroken(string way) => query.Replace(" LIMIT", $", 1 {way} LIMIT", StringComparison.Ordinal);

        // A query with a misspelt value also counts 0.
        return Run(query) is { IsEmpty: false, Rows: not [[0L]] }
            && Same(TiesBroken("ASC"), TiesBroken("DESC"))
            && !mistakes.Any(mistake => Same(query, mistake));
    }

    private QueryResult Run(string query)
    {
        if (!_results.TryGetValue(query, out QueryResult? result))
        {
            _results[query] = result = database.Run(query);
        }

        return result.Error is null ? result : throw new InvalidOperationException($"{query}: {result.Error}");
    }

    private sealed record Question(string Kind, QuestionForm Form, string Text, string Query);
}
