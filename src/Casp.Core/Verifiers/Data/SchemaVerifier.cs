using System.Collections.Concurrent;
using System.Text.Json;
using Casp.Problems;

namespace Casp.Verifiers.Data;

/// <summary>Accepts any JSON that fits the problem's JSON schema.</summary>
internal sealed class SchemaVerifier : IVerifier
{
    private static readonly JsonDocumentOptions Strict = new() { AllowDuplicateProperties = false };

    private readonly ConcurrentDictionary<string, LocalSchema> _built = [];

    public Verdict Verify(Problem problem, string response)
    {
        LocalSchema schema = Build(problem);
        var written = WrittenJson.In(problem, response);
        if (written.Value is null)
        {
            return written.Missing;
        }

        JsonElement answer;
        try
        {
            // A program that needs a schema will not read Python's notation, comments or a key that comes twice.
            answer = JsonElement.Parse(written.Text!, Strict);
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException)
        {
            return new Verdict(false, "not valid JSON", written.Text);
        }

        string? fault = schema.FaultOf(answer);
        return new Verdict(fault is null, fault ?? "fits the schema", written.Text);
    }

    public void Check(Problem problem) => Build(problem);

    /// <summary>The schema in a column of the problem's row, or else its gold.</summary>
    public static JsonElement SchemaOf(Problem problem) =>
        RowSchema.In(new Row(problem.Fields, problem.Location)) ?? RowSchema.SpelledBy(problem.Answer)
        ?? throw new InputException($"{problem.Label}: has no JSON schema. Put it in a column named 'schema'.");

    private LocalSchema Build(Problem problem)
    {
        JsonElement schema = SchemaOf(problem);
        return _built.GetOrAdd(schema.GetRawText(), _ => new LocalSchema(schema, problem.Label));
    }
}
