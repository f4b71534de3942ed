using Casp.Objectives;
using Casp.Recipes;
using Casp.Runs;

namespace Casp.Core.Tests.Runs;

public class DiagnosticsTests
{
    [Fact]
    public void Lambda_averages_each_response_first_and_forks_are_found_within_their_response()
    {
        static TokenScore Token(double logProb, double entropy, double distinct) =>
            new(0, logProb, entropy, 1, [new(0, logProb / 2), new(1, logProb * 2)]) { Distinct = distinct };

        Dictionary<string, double> record = Concentration
            .Of([[Token(-4, 9, 7)], [Token(-1, 0, 1), Token(-2, 2, 3), Token(-3, 1, 2)]], new Settings())
            .ToDictionary(mean => mean.Name, mean => mean.Value);

        Assert.Equal((-3, -1.5, -6), (record["sampled_logprob"], record["rank_1_logprob"], record["rank_2_logprob"]));
        Assert.Equal((3, 0.25, 3), (record["entropy"], record["fork_share"], record["distinct_at_forks"]));
    }

    [Theory]
    [InlineData(1.9, 1)]
    [InlineData(2.1, 0)]
    public void Collapse_is_announced_once_when_half_the_alternatives_are_gone(double later, int warnings)
    {
        List<StepRecord> history = [];
        for (int step = 1; step <= 30; step++)
        {
            var record = new StepRecord(step) { ["distinct_at_forks"] = step <= 10 ? 3 : later };
            if (Diagnostics.Collapse(history, record, new Settings()) is string warning)
            {
                record.Note(warning);
            }

            history.Add(record);
        }

        Assert.Equal(warnings, history.Sum(record => record.Notes.Count));
        Assert.All(history.SelectMany(record => record.Notes), note => Assert.Contains("Try method=distinct", note));
    }

    [Fact]
    public void A_warning_that_an_earlier_release_stored_is_not_given_again()
    {
        var fallen = new StepRecord(3) { ["validation_pass_at_1"] = 0.01 };
        var able = StepRecord.Parse("""{"step": 1, "validation_pass_at_1": 0.5}""");
        var warned = StepRecord.Parse("""{"step": 2, "notes": ["The run has diverged: accuracy fell."]}""");

        Assert.Equal(
            "The run has diverged: validation pass@1 fell from 50.0% to 1.0%. To cure that, lower "
            + "optimizer.learning_rate, and start again.",
            Diagnostics.Divergence([able], fallen, new Settings()));
        Assert.Null(Diagnostics.Divergence([able, warned], fallen, new Settings()));
        Assert.False(StepWarning.Collapse.WasGivenIn(warned));
    }

    [Theory]
    [InlineData(4, "0.5 0.5 0.5 0.5 0.5 0.5 0 0.5 0.5 0 0 0.5", false)]
    [InlineData(4, "0.25 0 0 0.03 0 0 0 0.03 0 0", false)]
    [InlineData(4, "0.5 0.5 0.5 0.5 0.5 0.5 0 0 0 0 0", true)]
    [InlineData(8, "0.6 0 0 0 0 0", true)]
    public void Only_a_lasting_fall_is_called_divergence(int prompts, string accuracies, bool diverged)
    {
        Settings settings = Recipe.Default.With("rollout.prompts", prompts).Settings;
        List<StepRecord> history = [];
        foreach (double accuracy in accuracies.Split(' ').Select(text => double.Parse(text, provider: null)))
        {
            var record = new StepRecord(history.Count + 1) { ["accuracy"] = accuracy };
            record["useful_groups"] = record["trained_tokens"] = accuracy > 0 ? 1 : 0;
            Array.ForEach(Diagnostics.Warnings(history, record, settings), record.Note);
            history.Add(record);
        }

        string[] notes = [.. history.SelectMany(record => record.Notes)];
        Assert.Equal(diverged ? 1 : 0, notes.Count(note => note.Contains("diverged", StringComparison.Ordinal)));
    }

    [Fact]
    public void TensorBoard_gets_framed_events()
    {
        using var folder = new TempFolder();
        using (var writer = new TensorBoardWriter(folder.Root))
        {
            writer.Write(new StepRecord(300) { ["ab"] = 1 });
        }

        byte[] file = File.ReadAllBytes(Directory.GetFiles(folder.Root, "*tfevents*").Single());
        byte[] frame = file[(16 + BitConverter.ToInt32(file))..];

        // The published check value of CRC-32C is E3069283.
        Assert.Equal(
            unchecked(uint.RotateRight(0xE3069283, 15) + 0xA282EAD8), TensorBoardWriter.MaskedCrc("123456789"u8));
        Assert.Equal(frame.Length - 16, BitConverter.ToInt64(frame));
        Assert.Equal(TensorBoardWriter.MaskedCrc(frame.AsSpan(0, 8)), BitConverter.ToUInt32(frame, 8));
        Assert.Equal("10AC02" + "2A0B" + "0A09" + "0A026162" + "150000803F", Convert.ToHexString(frame[21..^4]));
        Assert.Equal(
            TensorBoardWriter.MaskedCrc(frame.AsSpan()[12..^4]), BitConverter.ToUInt32(frame, frame.Length - 4));
    }
}
