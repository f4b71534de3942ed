using System.Text.Json.Nodes;

namespace Casp.Benchmarks;

/// <summary>The least byte-level BPE tokenizer, for models of random weights: 256 bytes, a merge and a stop.</summary>
internal static class ByteTokenizer
{
    private const string End = "<|end|>";

    public static void Write(string folder)
    {
        // Byte-level BPE spells the 68 bytes that do not print with the letters from U+0100 on.
        IEnumerable<int> letters = Enumerable.Range('!', 0x144 - '!')
            .Where(code => code is <= '~' or > 0xA0 and not 0xAD);
        string[] tokens = [.. letters.Select(char.ConvertFromUtf32), "ab"];
        var vocabulary = new JsonObject(tokens.Select((token, id) => KeyValuePair.Create(token, (JsonNode?)id)));
        File.WriteAllText(Path.Combine(folder, "tokenizer_config.json"), $$"""{"eos_token": "{{End}}"}""");
        File.WriteAllText(Path.Combine(folder, "tokenizer.json"), $$"""
            {
              "added_tokens": [{
                "id": {{tokens.Length}}, "content": "{{End}}", "special": true,
                "single_word": false, "lstrip": false, "rstrip": false, "normalized": false
              }],
              "pre_tokenizer": {"type": "ByteLevel", "add_prefix_space": false, "trim_offsets": true},
              "model": {"type": "BPE", "merges": ["a b"], "vocab": {{vocabulary.ToJsonString()}} }
            }
            """);
    }
}
