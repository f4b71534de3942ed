using System.Diagnostics;
using Casp.Evaluation;
using Casp.Reports;
using Casp.Runs;
using Casp.Training;

namespace Casp.Cli.Output;

/// <summary>
/// Shows a run's steps: each one if they are slow, and a status line if they are quick. In a terminal the figures stand
/// under a header, in under 80 columns; in a log each has its name.
/// </summary>
internal sealed class TrainingView(Terminal terminal, string label = "step") : IProgress<TrainingProgress>
{
    private static readonly (string Metric, string Name, string Format, int Width)[] Shown =
    [
        ("reward", "reward", "F3", 7),
        ("loss", "loss", "F4", 8),
        ("entropy", "entropy", "F3", 7),
        ("useful_groups", "useful", "0%", 6),
        ("truncated_share", "cut off", "0%", 7),
        ("grad_norm", "grad", "G3", 8),
        ("logprob_gap", "gap", "G2", 7),
    ];

    /// <summary>In a terminal, these take the places of the last two.</summary>
    private static readonly (string Metric, string Name, string Format, int Width)[] OfEpisodes =
        [("tool_calls", "calls", "F2", 5), ("failed_calls", "failed", "F2", 6), ("turns", "turns", "F2", 5)];

    private TimeLeft _left = new(1, 1);
    private long _start;
    private int _steps;
    private bool _hasHeader;

    /// <summary>Whether the responses that a step logs are printed too.</summary>
    public bool ShowsResponses { get; init; }

    public static string Clock(TimeSpan time) =>
        time.TotalHours >= 1 ? $"{(int)time.TotalHours}:{time:mm\\:ss}" : $"{time:m\\:ss}";

    public void Report(TrainingProgress value)
    {
        if (value.IsPreparing)
        {
            string status = $"filling the rehearsal bank: {value.Done}/{value.Total} problems";
            terminal.Status(status, last: value.Done == value.Total);
        }
        else if (value.Step is StepRecord record)
        {
            Show(record);
        }
        else
        {
            (_steps, _start) = (value.Total, Stopwatch.GetTimestamp());
            _left = new TimeLeft(value.Total, value.Settings!.Validation.Every);
        }
    }

    private void Show(StepRecord record)
    {
        bool last = record.Step == _steps;
        string? left = _left.After(record) is TimeSpan time ? Clock(time) : null;
        bool printing = ShowsResponses && record.Responses.Count > 0;
        ShowValidation(record, "initial_validation_", "before training");
        terminal.Status(
            terminal.IsLive ? Row(record, left) : Sentence(record, left, last),
            last || printing || record["seconds"] > 1 || record["validation_seconds"] is not null);
        if (printing)
        {
            ShowResponses(record);
        }

        ShowValidation(record, "validation_", $"after step {record.Step}");
    }

    private string Sentence(StepRecord record, string? left, bool last)
    {
        IEnumerable<string> metrics = Shown.Concat(OfEpisodes).Where(shown => record[shown.Metric] is not null)
            .Select(shown => $"{shown.Name} {ShortNumber.Of(record[shown.Metric], shown.Format)}");
        string time = last ? $", in {Clock(Stopwatch.GetElapsedTime(_start))}" : left is null ? "" : $", {left} left";
        return $"{label} {record.Step}/{_steps}{time}: {string.Join("  ", metrics)}";
    }

    private string Row(StepRecord record, string? left)
    {
        // Supervised steps sample nothing.
        var columns = Shown.Where(shown =>
            record["useful_groups"] is not null || shown.Metric is "loss" or "entropy" or "grad_norm").ToArray();
        columns = record["turns"] is null ? columns : [.. columns[..^2], .. OfEpisodes];
        if (!_hasHeader)
        {
            _hasHeader = true;
            terminal.Log($"{label,-12} {"left",9}" + string.Concat(columns.Select(c => " " + c.Name.PadLeft(c.Width))));
        }

        string Figure(double? value, string format, int width) =>
            value?.ToString(format, null) is not string text ? "-"
            : text.Length <= width ? text
            : value.Value.ToString("0e0", null);
        return $"{$"{record.Step}/{_steps}",-12} {left ?? "-",9}"
            + string.Concat(columns.Select(c => " " + Figure(record[c.Metric], c.Format, c.Width).PadLeft(c.Width)));
    }

    private void ShowResponses(StepRecord record)
    {
        foreach (var problem in record.Responses.GroupBy(each => (each.Id, each.Question)))
        {
            terminal.Log($"  #{Terminal.Inline(problem.Key.Id, 40)}: {Terminal.Inline(problem.Key.Question, 300)}");
            foreach (LoggedResponse response in problem)
            {
                IEnumerable<string> lines = response.Episode?.Lines().Select(line => line.Text) ?? [response.Response];
                foreach ((int place, string line) in lines.Index())
                {
                    terminal.Log($"    {(place == 0 ? ">" : " ")} {Terminal.Inline(line)}");
                }

                string outcome = response.Outcome + (response.Episode is null ? "" : $"; {response.Episode.Summary}");
                terminal.Log($"      {(response.Correct ? "right" : "wrong")}, {Terminal.Inline(outcome)}");
            }
        }

        _hasHeader = false;
    }

    private void ShowValidation(StepRecord record, string prefix, string when)
    {
        string key = prefix + "pass_at_";
        List<string> scores = [.. PassAtK(record, key)];
        if (MeanReward.IsShaped(record[prefix + "reward"], record[key + "1"]))
        {
            scores.Add($"mean reward {ShortNumber.Of(record[prefix + "reward"])}");
        }

        if (scores.Count > 0)
        {
            terminal.Log($"validation {when}: {string.Join(", ", scores)}");
            _hasHeader = false;
        }

        foreach (string source in SourceMetrics.In(record, prefix))
        {
            string start = prefix + SourceMetrics.Name(source, "pass_at_");
            terminal.Log($"  {source}: {string.Join(", ", PassAtK(record, start))}");
        }
    }

    private static IEnumerable<string> PassAtK(StepRecord record, string start) => record.Values
        .Where(value => value.Key.StartsWith(start, StringComparison.Ordinal))
        .Select(value => $"pass@{value.Key[start.Length..]} {Wording.Percent(value.Value)}%");
}
