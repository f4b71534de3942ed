using System.Text.Json;
using Casp.Problems;
using Casp.Problems.Calls;
using Casp.Recipes;
using Casp.Tools;
using Casp.Verifiers.Sql;

namespace Casp.Cli.Generators.Sql;

/// <summary>The rows of the task in which a model must query the shop's database to learn the answer.</summary>
internal static class SqlAgentRows
{
    public const string Folder = "agent";

    private const string Instruction = "Query the database, then reply with the value alone.\n" + ShopDatabase.Schema;

    /// <summary>A line of JSON. With a <paramref name="query"/>, it is a whole transcript for <c>sft</c>.</summary>
    public static string Row(string id, string kind, string question, QueryResult result, string? query)
    {
        string answer = FormattableString.Invariant($"{result.Rows[0][0]}");
        var row = new OrderedDictionary<string, object> { ["id"] = id, ["kind"] = kind };
        if (query is null)
        {
            (row["system"], row["question"], row["answer"]) = (Instruction, question, answer);
            row["verifier"] = VerifierNames.Exact;
        }
        else
        {
            var call = new ToolCall(ToolSource.Sql, JsonSerializer.SerializeToElement(new { query }));
            Message[] turns =
            [
                new("system", Instruction),
                new("user", question),
                new("assistant", "") { ToolCalls = ToolCall.Listed([(call, "call00000")]) },
                new("tool", SqlTool.Show(result)) { ToolCallId = "call00000", Name = call.Name },
                new("assistant", answer),
            ];
            row["messages"] = turns.Select(turn => turn.ToFields());
        }

        return JsonSerializer.Serialize(row, StoredFormat.Compact) + "\n";
    }
}
