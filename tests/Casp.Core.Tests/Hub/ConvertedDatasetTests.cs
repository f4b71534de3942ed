using System.Text;
using Casp.Hub;

namespace Casp.Core.Tests.Hub;

/// <summary>The hub's own parquet copies, and configs that are declared beside the card.</summary>
public sealed class ConvertedDatasetTests : DatasetTests
{
    private const string Copy = "acme/sums@refs/convert/parquet";

    [Theory]
    [InlineData("", false, "en/partial-train/0000.parquet", true)]
    [InlineData("", true, "en/partial-test/0000.parquet", true)]
    [InlineData(":test", false, "en/partial-test/0000.parquet", true)]
    [InlineData(":en:partial-train", false, "en/partial-train/0000.parquet", true)]
    [InlineData(":extra", false, "en/extra-part0/0000.parquet en/extra-part1/0000.parquet", false)]
    public void A_converted_split_is_known_by_its_own_name(string suffix, bool evaluates, string files, bool partial)
    {
        PublishRows(
            "en/partial-train/0000.parquet", "en/partial-test/0000.parquet", "en/extra-part0/0000.parquet",
            "en/extra-part1/0000.parquet");

        Assert.Equal(files, Taken(Copy + suffix, evaluates ? DataPurpose.Evaluation : DataPurpose.Training));
        Assert.Equal(
            partial, Log.Exists(notice => notice.IsWarning && notice.Text.Contains("only the start of the split")));
    }

    [Theory]
    [InlineData("configs:\r\n- config_name: default\r\n  data_files: b.jsonl", "b.jsonl")]
    [InlineData("---\nconfigs:\n- {config_name: other, data_files: b.jsonl}\n", "b.jsonl")]
    [InlineData("license: mit", "a.jsonl")]
    [InlineData("", "a.jsonl")]
    public void The_configs_of_the_YAML_file_replace_the_cards_also_offline(string yaml, string files)
    {
        PublishCard("configs:\n- config_name: default\n  data_files: a.jsonl");
        Publish(".huggingface.yaml", Encoding.UTF8.GetBytes(yaml));
        PublishRows("a.jsonl", "b.jsonl");

        Assert.Equal(files, Taken());
        Variables["HF_HUB_OFFLINE"] = "1";
        Assert.Equal(files, Taken());
    }

    [Fact]
    public void A_fault_in_the_YAML_file_names_it()
    {
        Publish(".huggingface.yaml", [.. "configs:\n- data_files: a.jsonl"u8]);
        PublishRows("a.jsonl");

        Assert.Contains(".huggingface.yaml:2: the card has no valid config_name", Refusal());
    }
}
