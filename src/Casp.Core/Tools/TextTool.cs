using System.Text.Json;
using Casp.Chat;
using Microsoft.Extensions.AI;

namespace Casp.Tools;

/// <summary>A tool that takes a JSON object and gives text. It fails by throwing, in words for the model.</summary>
internal sealed class TextTool(
    AIFunctionDeclaration declaration, Func<JsonElement, CancellationToken, Task<string>> run)
    : AIFunction, IShowsReturn
{
    public override string Name => declaration.Name;

    public override string Description => declaration.Description;

    public override JsonElement JsonSchema => declaration.JsonSchema;

    public override JsonElement? ReturnJsonSchema => declaration.ReturnJsonSchema;

    /// <summary>Whether it waits for the earlier calls of this kind in its turn, as TRL's plain functions do.</summary>
    public bool RunsInOrder { get; init; }

    /// <summary>A tool with one parameter, a string. Each call gets a thread of its own, which it may block.</summary>
    public static TextTool OfOneString(
        string name, string description, string parameter, string meaning, Func<string, CancellationToken, string> run)
    {
        JsonElement schema = JsonSerializer.SerializeToElement(new
        {
            type = "object",
            properties = new Dictionary<string, object>
            {
                [parameter] = new { type = "string", description = meaning },
            },
            required = new[] { parameter },
        });
        string Argument(JsonElement arguments) =>
            arguments.GetPropertyCount() == 1 && arguments.TryGetProperty(parameter, out JsonElement value)
                && value.ValueKind == JsonValueKind.String
                ? value.GetString()!
                : throw new InputException($"{name}() takes one argument, the string '{parameter}'");
        return new TextTool(
            AIFunctionFactory.CreateDeclaration(name, description, schema),
            (arguments, cancel) => Background.Run(() => run(Argument(arguments), cancel), cancel));
    }

    protected override async ValueTask<object?> InvokeCoreAsync(
        AIFunctionArguments arguments, CancellationToken cancellationToken) =>
        await run(ChatMessages.ArgumentsOf(new FunctionCallContent("", Name, arguments)), cancellationToken)
            .ConfigureAwait(false);
}
