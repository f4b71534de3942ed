using System.Text.Json;
using Casp.Problems.Rows;

namespace Casp.Problems;

/// <summary>Finds the JSON schema that a row's response must fit.</summary>
internal static class RowSchema
{
    private static readonly string[] Columns =
    [
        "json_schema", "schema", "schema_str", "output_schema", "response_schema", "response_format",
        "verification_info.json_schema", "extra_info.json_schema", "extra_info.schema",
    ];

    /// <summary>The schema in one of the usual columns; null if there is none.</summary>
    public static JsonElement? In(Row row) =>
        Columns.Select(row.Find).OfType<JsonElement>().Select(Within).FirstOrDefault(schema => schema is not null);

    /// <summary>The schema that a gold spells; null if it is other data.</summary>
    public static JsonElement? SpelledBy(string gold) => JsonText.Structure(gold) is { } data
        && JsonText.Member(data, "$schema", "properties", "items") is not null ? Within(data) : null;

    /// <summary>The value if it is a schema, or the schema that OpenAI's <c>response_format</c> wraps.</summary>
    private static JsonElement? Within(JsonElement value)
    {
        value = JsonText.Unwrap(value);
        if (JsonText.Member(value, "json_schema", "schema") is { } wrapped)
        {
            return Within(wrapped);
        }

        // A list of a database's tables may be called a schema too.
        bool isSchema = JsonText.Member(value, "$schema", "$ref", "anyOf", "oneOf", "allOf") is not null
            || JsonText.Member(value, "type")?.ToString() is "object" or "array"
            || (JsonText.Member(value, "type") is null
                && JsonText.Member(value, "properties") is { ValueKind: JsonValueKind.Object });
        return isSchema ? value : null;
    }
}
