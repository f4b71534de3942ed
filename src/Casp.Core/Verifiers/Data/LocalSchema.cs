using System.Text.Json;
using System.Text.Json.Nodes;
using Json.Pointer;
using Json.Schema;

namespace Casp.Verifiers.Data;

/// <summary>A JSON schema that refers to nothing outside itself. Nothing is ever fetched for it.</summary>
internal sealed class LocalSchema
{
    /// <summary>Keywords whose values are data, in which "$ref" is only a key.</summary>
    private static readonly string[] Data = ["const", "enum", "default", "examples"];

    /// <summary>Keywords whose values give a schema for each of the user's own names.</summary>
    private static readonly string[] Named =
        ["properties", "patternProperties", "$defs", "definitions", "dependentSchemas", "dependencies"];

    /// <summary>Keywords whose schemas judge the same value as their parent does.</summary>
    private static readonly string[] InPlace =
        ["allOf", "anyOf", "oneOf", "not", "if", "then", "else", "dependentSchemas", "dependencies"];

    private static readonly EvaluationOptions Evaluation =
        new() { OutputFormat = OutputFormat.List, RequireFormatValidation = true };

    private readonly JsonSchema _schema;

    /// <exception cref="InputException">The schema is not valid, or refers to another document.</exception>
    public LocalSchema(JsonElement source, string label)
    {
        try
        {
            JsonNode root = JsonNode.Parse(source.GetRawText())!;
            JsonObject[] parts = [.. Parts(root)];
            CheckReferences(parts);
            foreach (JsonObject part in parts)
            {
                MoveBound(part, "minimum", "exclusiveMinimum");
                MoveBound(part, "maximum", "exclusiveMaximum");
            }

            bool isOld = root["$schema"]?.ToString().Contains("draft-0", StringComparison.Ordinal) == true
                || parts.Any(part => part["items"] is JsonArray);
            Array.ForEach(parts, part => part.Remove("$schema"));

            // A registry of its own keeps two rows' schemas with one $id apart.
            var options = new BuildOptions
            {
                Dialect = isOld ? Dialect.Draft07 : Dialect.Draft202012,
                SchemaRegistry = new() { Fetch = (_, _) => null },
            };
            _schema = JsonSchema.Build(JsonSerializer.SerializeToElement(root), options);
            _schema.Evaluate(JsonElement.Parse("{}"), Evaluation);
        }
        catch (Exception error) when (error is JsonSchemaException or RefResolutionException or JsonException
            or ArgumentException or InvalidOperationException or FormatException)
        {
            throw new InputException($"{label}: its JSON schema cannot be used. {Excerpt.Plain(error.Message, 300)}");
        }
    }

    /// <summary>The first way in which a value does not fit; null if it fits.</summary>
    public string? FaultOf(JsonElement value)
    {
        EvaluationResults results;
        try
        {
            results = _schema.Evaluate(value, Evaluation);
        }
        catch (Exception error) when (error is FormatException or OverflowException or InvalidOperationException)
        {
            // The library reads numbers as decimals, and text as UTF-16.
            return "has a number or a text that cannot be read";
        }

        if (results.IsValid)
        {
            return null;
        }

        EvaluationResults? deepest = (results.Details ?? []).Prepend(results)
            .Where(result => result.Errors is { Count: > 0 })
            .MaxBy(result => result.InstanceLocation.SegmentCount);
        string where = deepest is null ? "" : $" at '{deepest.InstanceLocation}': {deepest.Errors!.First().Value}";
        return "does not fit the schema" + Excerpt.Plain(where, 200);
    }

    /// <summary>A schema and every schema within it.</summary>
    private static IEnumerable<JsonObject> Parts(JsonNode? node) => node is JsonObject schema
        ? Inner(schema, keyword => !Data.Contains(keyword)).SelectMany(Parts).Prepend(schema)
        : [];

    /// <summary>The schemas directly under some of a schema's keywords.</summary>
    private static IEnumerable<JsonObject> Inner(JsonObject schema, Func<string, bool> isWanted) => schema
        .Where(member => isWanted(member.Key))
        .SelectMany(member => member.Value switch
        {
            JsonArray list => list,
            JsonObject byName when Named.Contains(member.Key) => byName.Select(named => named.Value),
            var single => [single],
        })
        .OfType<JsonObject>();

    /// <summary>What a schema refers to; null if it has no reference.</summary>
    private static JsonNode? Target(JsonObject schema, JsonObject[] parts)
    {
        if ((schema["$ref"] ?? schema["$dynamicRef"] ?? schema["$recursiveRef"])?.ToString() is not { } target)
        {
            return null;
        }

        JsonObject? Declaring(string keyword, string name) =>
            Array.Find(parts, part => part[keyword]?.ToString() == name);
        string[] halves = target.Split('#', 2);
        JsonNode? found = halves[0].Length == 0 ? parts[0] : Declaring("$id", halves[0]);
        if (found is not null && halves is [_, ['/', ..] pointer])
        {
            JsonPointer.Parse(Uri.UnescapeDataString(pointer)).TryEvaluate(found, out found);
        }
        else if (found is not null && halves is [_, [_, ..] anchor])
        {
            found = Declaring("$anchor", anchor) ?? Declaring("$dynamicAnchor", anchor) ?? Declaring("$id", target);
        }

        return found ?? throw new JsonSchemaException(
            $"It refers to '{target}', which is not within it. Nothing is fetched: put that part under $defs.");
    }

    /// <summary>
    /// Refuses references that lead outside, or that come back without going deeper into the value. The library would
    /// follow those until the stack overflows.
    /// </summary>
    private static void CheckReferences(JsonObject[] parts)
    {
        HashSet<JsonObject> begun = [];
        HashSet<JsonObject> done = [];
        void Follow(JsonObject schema)
        {
            if (done.Contains(schema))
            {
                return;
            }

            if (!begun.Add(schema))
            {
                throw new JsonSchemaException("Its references go round in a circle.");
            }

            Inner(schema, InPlace.Contains).Append(Target(schema, parts)).OfType<JsonObject>().ToList().ForEach(Follow);
            done.Add(schema);
        }

        Array.ForEach(parts, Follow);
    }

    // Draft 4 says with a flag that a bound is exclusive.
    private static void MoveBound(JsonObject schema, string bound, string exclusive)
    {
        JsonValueKind? flag = schema[exclusive]?.GetValueKind();
        if (flag is JsonValueKind.True or JsonValueKind.False)
        {
            schema.Remove(exclusive);
        }

        if (flag == JsonValueKind.True && schema[bound] is { } value)
        {
            schema.Remove(bound);
            schema[exclusive] = value;
        }
    }
}
