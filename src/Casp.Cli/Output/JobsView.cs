using Casp.Evaluation;
using Casp.Training;

namespace Casp.Cli.Output;

/// <summary>Shows jobs that run side by side, in one status line.</summary>
internal sealed class JobsView(Terminal terminal)
{
    private readonly OrderedDictionary<string, string> _states = [];

    public IProgress<TrainingProgress> Training(string name) => new InlineProgress<TrainingProgress>(
        now => Show(name, $"{(now.IsPreparing ? "bank" : "step")} {now.Done}/{now.Total}"));

    public IProgress<EvaluationProgress> Evaluation(string name) =>
        new InlineProgress<EvaluationProgress>(now => Show(name, $"test {100 * now.Done / now.Total}%"));

    /// <summary>Takes a job out of the status line, and prints how it ended.</summary>
    public void End(string name, string outcome)
    {
        lock (_states)
        {
            _states.Remove(name);
            terminal.Log($"{name}: {outcome}");
        }
    }

    private void Show(string name, string state)
    {
        lock (_states)
        {
            _states[name] = state;
            terminal.Status(string.Join("; ", _states.Select(job => $"{job.Key}: {job.Value}")));
        }
    }
}
