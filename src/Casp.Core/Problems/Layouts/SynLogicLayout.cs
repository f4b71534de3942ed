namespace Casp.Problems.Layouts;

/// <summary>SynLogic, whose puzzles are in <c>game_data_str</c> and often store no answer.</summary>
internal sealed record SynLogicLayout() : Layout(VerifierNames.SynLogic)
{
    public override bool NeedsAnswer => false;

    public override bool FindsGold(Row row, string? usual, out string? column)
    {
        column = row.FirstFilled("extra_info.game_data_str.answer", "extra_info.original_answer");
        return true;
    }

    protected override RowOrigin? Recognize(Row row, bool inBbhFile)
    {
        bool isPuzzle = row.FirstFilled("extra_info.game_data_str", "game_data_str") is not null
            || Source(row).Contains("synlogic", StringComparison.OrdinalIgnoreCase)
            || (row.Has("extra_info.game_data_str") && row.FirstFilled(GroundTruth) is null);
        return isPuzzle ? new("SynLogic") : null;
    }
}
