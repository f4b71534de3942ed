using System.Text.Json;
using System.Text.Json.Nodes;
using Casp.Chat;
using Casp.Environments;
using Casp.Problems;
using Casp.Problems.Rows;
using Casp.Tools;
using Microsoft.Extensions.AI;

namespace Casp.Agents;

/// <summary>How a model acts in an OpenEnv environment: by its MCP tools, by one tool, or in plain text.</summary>
/// <param name="Tools">What the model may call.</param>
/// <param name="AreMcp">Whether they are MCP tools. If not, the one tool's arguments are an action.</param>
/// <param name="TextField">The field that takes the model's reply, if an action is just a text.</param>
internal sealed record OpenEnvActions(AIFunctionDeclaration[] Tools, bool AreMcp, string? TextField)
{
    /// <summary>An MCP environment declares one of its two actions, or else the empty base class of all.</summary>
    public static bool MayCallTools(JsonElement schema) =>
        $"{JsonText.Member(schema, "title")}" is "CallToolAction" or "ListToolsAction" or "Action";

    public static OpenEnvActions OfListing(JsonElement reply)
    {
        JsonElement? tools = JsonText.Member(JsonText.Member(reply, "observation") ?? reply, "tools");
        AIFunctionDeclaration Declare(JsonElement tool) => AIFunctionFactory.CreateDeclaration(
            $"{JsonText.Member(tool, "name")}",
            $"{JsonText.Member(tool, "description")}",
            JsonText.Member(tool, "input_schema") ?? ChatMessages.NoParameters);
        return tools is { ValueKind: JsonValueKind.Array } list && list.GetArrayLength() > 0
            ? new([.. list.EnumerateArray().Select(Declare)], AreMcp: true, null)
            : throw new InputException("it lists no tools");
    }

    public static OpenEnvActions OfSchema(JsonElement schema)
    {
        JsonObject parameters = JsonNode.Parse(schema.GetRawText())!.AsObject();
        JsonObject fields = parameters["properties"]?.AsObject() ?? [];

        // Every action has this field, which is not the model's to fill.
        fields.Remove("metadata");
        if (fields.Count == 1 && fields.GetAt(0) is var only && $"{only.Value?["type"]}" == "string"
            && only.Value?["enum"] is null)
        {
            return new([], AreMcp: false, only.Key);
        }

        string description = $"{parameters["description"] ?? "Takes an action."}";
        parameters.Remove("description");
        parameters.Remove("title");
        JsonElement shown = JsonSerializer.SerializeToElement(parameters);
        return new([AIFunctionFactory.CreateDeclaration("step", description, shown)], AreMcp: false, null);
    }
}

/// <summary>One episode in a session of an OpenEnv server. Its reward is the sum of its steps' rewards.</summary>
internal sealed class OpenEnvEpisode(OpenEnvSession session, OpenEnvActions actions, Action<OpenEnvSession> release)
    : IHostedEnvironment
{
    public IReadOnlyList<AIFunction> Tools => field ??=
        [.. actions.Tools.Select(tool => new TextTool(tool, (given, cancel) => CallAsync(tool.Name, given, cancel)))];

    public bool IsDone { get; private set; }

    /// <summary>An episode in which the model takes no action is worth 0.</summary>
    public double? Reward { get; private set; } = 0;

    public async Task<string?> ResetAsync(Problem problem, int seed, CancellationToken cancel)
    {
        Dictionary<string, object?> keys = problem.TypedFields();
        keys["seed"] = seed;
        JsonElement reply = await session.AskAsync("reset", keys, cancel).ConfigureAwait(false);
        if (TextOf(JsonText.Member(reply, "observation")) is not { Length: > 0 } text)
        {
            return null;
        }

        return problem.Asked is [.., { Content.Length: > 0 }] ? $"\n\n{text}" : text;
    }

    public async Task<string?> StepAsync(string reply, CancellationToken cancel)
    {
        if (actions.TextField is not string name)
        {
            return null;
        }

        try
        {
            return TextOf(await ActAsync(new JsonObject { [name] = reply }, cancel).ConfigureAwait(false));
        }
        catch (OpenEnvException error)
        {
            return error.Message;
        }
    }

    public void Dispose() => release(session);

    /// <summary>Empty fields are left out. One text that remains is shown as it is, and more as JSON.</summary>
    private static string TextOf(JsonElement? value)
    {
        if (value is not { ValueKind: JsonValueKind.Object } fields)
        {
            return $"{value}";
        }

        var filled = fields.EnumerateObject().Where(each => each.Value.GetRawText() is not ("null" or "{}" or "\"\""))
            .DistinctBy(each => each.Name).ToDictionary(each => each.Name, each => each.Value);
        return filled.Values.ToArray() switch
        {
            [] => "",
            [{ ValueKind: JsonValueKind.String } text] => text.GetString()!,
            _ => JsonSerializer.Serialize(filled, StoredFormat.Compact),
        };
    }

    private async Task<string> CallAsync(string tool, JsonElement arguments, CancellationToken cancel)
    {
        if (!actions.AreMcp)
        {
            return TextOf(await ActAsync(arguments, cancel).ConfigureAwait(false));
        }

        var call = new { type = "call_tool", tool_name = tool, arguments };
        JsonElement seen = await ActAsync(call, cancel).ConfigureAwait(false);
        if (JsonText.Member(seen, "error") is { ValueKind: JsonValueKind.Object } error)
        {
            throw new InputException($"{JsonText.Member(error, "message")}");
        }

        JsonElement? result = JsonText.Member(seen, "result");
        return $"{(result is { } whole ? JsonText.Member(whole, "data") ?? whole : result)}";
    }

    /// <summary>Takes a step, and returns its observation.</summary>
    private async Task<JsonElement> ActAsync(object action, CancellationToken cancel)
    {
        if (IsDone)
        {
            throw new InputException("The episode is over.");
        }

        JsonElement reply;
        try
        {
            reply = await session.AskAsync("step", action, cancel).ConfigureAwait(false);
        }
        catch (OpenEnvException error) when (!error.KeepsSession)
        {
            throw new EnvironmentCrashedException(error.Message);
        }

        IsDone = JsonText.Member(reply, "done")?.ValueKind == JsonValueKind.True;
        Reward += JsonText.Member(reply, "reward") switch
        {
            { ValueKind: JsonValueKind.Number } number => number.GetDouble(),
            { ValueKind: JsonValueKind.True } => 1,
            _ => 0,
        };
        return JsonText.Member(reply, "observation") ?? default;
    }
}
