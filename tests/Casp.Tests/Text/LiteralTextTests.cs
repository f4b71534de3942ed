using System.Text.Json;
using Casp.Problems;
using Casp.Text;

namespace Casp.Tests.Text;

public class LiteralTextTests
{
    [SkippableTheory]
    [InlineData("reference/tokenizers/qwen3", "</tool_response>")]
    [InlineData("reference/tokenizers/llama3.1", "<|eot_id|>")]
    [InlineData("models/smollm2", "<|im_end|>")]
    public void A_result_keeps_its_text_and_holds_none_of_the_models_markers(string folder, string marker)
    {
        using var tokenizer = Tokenizer.Load(SharedData.Path($"{folder}/tokenizer.json"), null);
        var literal = new LiteralText(tokenizer);
        int[] markers = [.. tokenizer.Markers.SelectMany(each => tokenizer.Encode(each))];
        string[] parts = [.. tokenizer.Markers, "<", "|", ">", " ", "\n", "word", "你好"];
        var random = new Random(1);
        for (int round = 0; round < 100; round++)
        {
            string result = string.Concat(random.GetItems(parts, 6));
            Message guarded = literal.Guard(new Message("tool", result));
            JsonElement quoted = literal.Guard(JsonSerializer.SerializeToElement(new { given = new[] { result } }));

            int[] ids = literal.Encode(marker + guarded.Content + marker, text => tokenizer.Encode(text));

            Assert.Equal(marker + result + marker, tokenizer.Decode(ids, keepSpecial: true));
            Assert.Equal([ids[0], ids[^1]], ids.Where(markers.Contains));
            Assert.Equal(guarded.Content, quoted.GetProperty("given")[0].GetString());
        }
    }
}
