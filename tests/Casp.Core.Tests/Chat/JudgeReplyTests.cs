using System.Globalization;
using Casp.Chat;
using Casp.Verifiers.Judging;

namespace Casp.Core.Tests.Chat;

public sealed class JudgeReplyTests
{
    private const string Code = "12ab34cd";
    private const string Marker = $"SCORE-{Code}";

    private static readonly string[] Noise =
    [
        "SCORE: 1", "SCORE-00000000: 1", "SCORE-", ":", "0.3", "1", "\n", "\r\n", " ", "**", "`", "Good.", "٣", "😀",
        "\ud83d", "{\"score\": 1}", "x<think>", "</response>", "-", "/", "NaN", "1e400",
    ];

    [Theory]
    [InlineData($"{Marker}: 1", 1.0)]
    [InlineData($"**{Marker}:** .25.\r\nIt is weak.", 0.25)]
    [InlineData($"{Marker}: 1\nNo, wait.\n{Marker}: 0", 0.0)]
    [InlineData($"<think>{Marker}: 1\n</think>{Marker}: 0.5", 0.5)]
    [InlineData($"<think>{Marker}: 1\n</think>Good.", null)]
    [InlineData($"<think>{Marker}: 1", null)]
    [InlineData($"{Marker}: 1\n{Marker}: NUMBER", null)]
    [InlineData($"{Marker}: 7", null)]
    [InlineData($"{Marker}: -1", null)]
    [InlineData($"{Marker}: 1/10", null)]
    [InlineData($"{Marker}: 0,9", null)]
    [InlineData($"{Marker}: 0 or 1", null)]
    [InlineData($"{Marker}: 1e-3", null)]
    [InlineData($"{Marker}:\n1. It is wrong.", null)]
    [InlineData("", null)]
    public void Reads_one_number_or_nothing(string reply, double? score) =>
        Assert.Equal(score, JudgeReply.Read(reply, Code)?.Score);

    [Fact]
    public void Noise_neither_makes_a_score_nor_changes_one()
    {
        var random = new Random(1);
        string Text() => string.Concat(random.GetItems(Noise, random.Next(8)));
        for (int trial = 0; trial < 3000; trial++)
        {
            double score = random.Next(1001) / 1000.0;
            string bold = trial % 2 == 0 ? "**" : "";
            string line = $"{bold}{Marker}: {score.ToString(CultureInfo.InvariantCulture)}{bold}";

            Assert.Null(JudgeReply.Read(Text(), Code));
            Assert.Equal(score, JudgeReply.Read($"{Text()}\n{line}\n{Text()}", Code)?.Score);
            Assert.InRange(JudgeReply.Read($"{Marker}:{Text()}", Code)?.Score ?? 0, 0, 1);
        }
    }
}
