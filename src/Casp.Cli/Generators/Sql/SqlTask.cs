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
        Question[][] kinds = [.. ShopQuestions.Kinds.Select(kind => task.Draw(kind.Key, kind.Value))];
        Question[][] training = [.. kinds.Select(kind => kind[(Test + Validation)..])];
        Save("test", kinds.SelectMany(kind => kind.Take(Test)));
        Save("validation", kinds.SelectMany(kind => kind.Skip(Test).Take(Validation)));
        Save("train", training.SelectMany(kind => kind));
        Save("solutions", training.SelectMany(kind => InTurns(kind.GroupBy(each => each.Form)).Take(Supervised)));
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

    /// <summary>The questions of a kind in random order, as evenly from its forms as they allow.</summary>
    private Question[] Draw(string kind, QuestionForm[] forms)
    {
        IEnumerable<Question> Ask(QuestionForm form) =>
            from choice in random.Shuffled(form.Choices())
            let query = form.QueryFor(choice)
            where IsTelling(query, form.Mistakes(choice))
            select new Question(kind, form, form.Ask(choice, random), query);

        return random.Shuffled(InTurns(forms.Select(Ask)).Take(Test + Validation + MostTraining));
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
