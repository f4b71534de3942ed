using System.Text.Json;
using Casp.Recipes;
using Casp.Testing;

namespace Casp.Tests.Distributed;

/// <summary><c>casp train --dry-run</c>, on folders that hold only a config.</summary>
public sealed class PlanTests : IDisposable
{
    private const string Qwen7B = """
        {"vocab_size": 152064, "hidden_size": 3584, "intermediate_size": 18944, "num_hidden_layers": 28,
         "num_attention_heads": 28, "num_key_value_heads": 4, "max_position_embeddings": 131072}
        """;

    private const string Qwen32B = """
        {"vocab_size": 152064, "hidden_size": 5120, "intermediate_size": 27648, "num_hidden_layers": 64,
         "num_attention_heads": 40, "num_key_value_heads": 8, "max_position_embeddings": 131072}
        """;

    private const string Llama3B = """
        {"model_type": "llama", "vocab_size": 128256, "hidden_size": 3072, "intermediate_size": 8192,
         "num_hidden_layers": 28, "num_attention_heads": 24, "num_key_value_heads": 8, "tie_word_embeddings": true,
         "max_position_embeddings": 131072}
        """;

    private readonly TempFolder _folder = new();

    [Theory]
    [InlineData("train/math-7b", Qwen7B, "whole")]
    [InlineData("train/code", Qwen7B, "sharded")]
    [InlineData("train/logic", Qwen7B, "sharded")]
    [InlineData("train/math-llama", Llama3B, "whole")]
    [InlineData("train/math-32b", Qwen32B, "sharded")]
    public void ARecipeFitsTheRanksAndMemoryThatItStates(string recipe, string config, string gradients)
    {
        string stated = BuiltInRecipes.Find(recipe)!.Split('\n')
            .Single(line => line.Contains("--dry-run", StringComparison.Ordinal));

        JsonElement plan = Plan(config, stated[stated.IndexOf(recipe, StringComparison.Ordinal)..]);

        Assert.True(plan.GetProperty("fits").GetBoolean());
        Assert.Equal(gradients, plan.GetProperty("gradients").GetString());
    }

    [Theory]
    [InlineData("--ranks 1", 18, 0, 0)]
    [InlineData("--ranks 8 --set optimizer.gradients=whole", 6 + (12 / 8.0), 0, 0)]
    [InlineData("--ranks 8 --set optimizer.gradients=whole --set dtype=fp32", 8 + (8 / 8.0), 0, 0)]
    [InlineData("--ranks 8", 2 + (16 / 8.0), 1, 0)]
    [InlineData("--ranks 8 --set memory_mb=50000", 2 + (16 / 8.0), 1, 0)]
    [InlineData("--ranks 8 --set optimizer.offload=true", 2, 1, 16 / 8.0)]
    public void ThePlanFollowsTheFormula(string flags, double deviceBytes, int inTransit, double hostBytes)
    {
        const double Weights = 7_615_616_512, Table = 152064.0 * 3584;

        JsonElement bytes = Plan(Qwen7B, flags).GetProperty("rank_bytes");

        double Of(string name) => bytes.GetProperty(name).GetDouble();
        Assert.Equal((deviceBytes * Weights) + (inTransit * 4 * Table), Of("weights") + Of("optimizer"), 1e6);
        Assert.Equal(hostBytes * Weights, Of("host"), 1e6);
    }

    [Fact]
    public void TheCacheFollowsTheMemoryUnlessItIsSet()
    {
        double Cache(string flags) => Plan(Qwen7B, "train/math-7b --ranks 8 --set optimizer.gradients=whole" + flags)
            .GetProperty("rank_bytes").GetProperty("cache").GetDouble() / (1 << 20);

        Assert.Equal(4096, Cache(""));
        Assert.Equal(9000, Cache(" --set memory_mb=86000") - Cache(" --set memory_mb=76000"), 1.5);
        Assert.Equal(500, Cache(" --set memory_mb=76000 --set rollout.cache_mb=500"));
    }

    [Fact]
    public void AnInt8BaseIsTheCureWhereItsWeightsFit()
    {
        const string Flags = "--set device=cpu --set lora.rank=16 --set memory_mb=12000 --set rollout.max_tokens=256 "
            + "--set prompt.max_tokens=100 --set update.recompute=true --set update.micro_batch_tokens=512";

        JsonElement full = Plan(Qwen7B, Flags), small = Plan(Qwen7B, Flags + " --set lora.quantization=int8");

        Assert.Equal((false, true), (full.GetProperty("fits").GetBoolean(), small.GetProperty("fits").GetBoolean()));
        Assert.Equal(7.6156e9 * 8.5 / 8, small.GetProperty("rank_bytes").GetProperty("weights").GetDouble(), 0.1e9);
    }

    [Fact]
    public void RanksAreOnlyForAPlanAndTrainingStillNeedsAFolder()
    {
        static void Refused(string reason, params string[] flags) =>
            Assert.Contains(reason, Command.Refuse(["train", .. flags]), StringComparison.Ordinal);

        Refused("mpirun", "--out", _folder.Path("run"), "--ranks", "2");
        Refused("at least 1", "--dry-run", "--ranks", "0");
        Refused("'--out' is required");
    }

    public void Dispose() => _folder.Dispose();

    private JsonElement Plan(string config, string flags)
    {
        string model = Path.GetDirectoryName(_folder.Write("config.json", RandomModel.Config(config).Root.ToString()))!;
        string[] words = [.. flags.Split(' ').Where(word => word != "--dry-run")];
        return Command.Succeed(["train", .. words, "--dry-run", "--model", model, "--json"]).Json;
    }
}
