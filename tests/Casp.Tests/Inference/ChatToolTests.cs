using System.Text.Json;
using Casp.Inference;
using Microsoft.Extensions.AI;

namespace Casp.Tests.Inference;

public sealed class ChatToolTests(CallingModel.LikeGemma taught) : IClassFixture<CallingModel.LikeGemma>
{
    private const string Source = """"
        def look(key: int):
            """Looks a key up.

            Args:
                key: The key.
            """
            return {1: 3, 2: "\x1b[2J\nx"}[key]
        """";

    [SkippableFact]
    public async Task The_model_answers_from_a_Python_function_and_the_call_is_shown_as_inert_text()
    {
        Programs.Find("python3");
        using var folder = new TempFolder();
        using LanguageModel model = await taught.Load();
        string[] chat =
        [
            "chat", "--model", model.GetService<ChatClientMetadata>()!.DefaultModelId!,
            "--tools", folder.Write("tools.py", Source), "--set", "tools.max_rounds=1",
        ];

        Command plain = Command.Succeed([.. chat, "--prompt", "1 ?"]);
        Command json = Command.Succeed([.. chat, "--prompt", "2 ?", "--json"]);

        Assert.Equal("wait\n3\n", plain.Out.ReplaceLineEndings("\n"));
        Assert.Equal("→ look {\"key\":1}\n← 3\n", plain.Error.ReplaceLineEndings("\n"));
        Assert.Contains(@"← \u001b[2J↵x", json.Error);
        JsonElement call = Assert.Single(json.Json.GetProperty("tool_calls").EnumerateArray());
        Assert.Equal(
            """{"name":"look","arguments":{"key":2},"result":"\u001B[2J\nx","failed":false}""", call.GetRawText());
    }
}
