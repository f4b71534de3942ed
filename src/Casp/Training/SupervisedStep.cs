using Casp.Distributed;
using Casp.Objectives;
using Casp.Recipes;
using Casp.Runs;
using Casp.Sampling;
using Casp.Scoring;

namespace Casp.Training;

/// <summary>One step of learning from worked solutions. The loss covers the solution and its stop token.</summary>
internal sealed class SupervisedStep(Experience[] examples, Settings settings, Ranks ranks) : ITrainingStep
{
    public int Problems => examples.Length;

    /// <summary>The most tokens that a prompt and its solution have together.</summary>
    public int Longest => examples.Max(example => example.Prompt.Length + example.Response.Length);

    /// <summary>Solutions that overflow the model's context are left out and reported; none is cut.</summary>
    public static Experience[] Examples(Policy policy, Prompted[] prompts, Action<Notice> log)
    {
        Experience[] examples =
            [.. prompts.Select(each => new Experience(each.Ids, policy.Encode(each, Taught(each), whole: true)))];
        if (prompts.Count(each => each.IsPrefilled && Policy.AfterOpening(each, Taught(each)) is null) is > 0 and int n)
        {
            log($"{n} of {prompts.Length} solutions do not start with their prefill, so they are taught to follow it.");
        }

        // The last id is the stop token, and the one before it may complete a stop string such as </answer>.
        if (examples.Count(example => policy.Stops.IsIn(example.Response.SkipLast(2))) is > 0 and int stopped)
        {
            log(Notice.Warning($"{stopped} of {prompts.Length} solutions go on after a string of rollout.stop. They "
                + "are taught whole, but sampling would end them there."));
        }

        int bare = prompts.Count(prompt => prompt.Problem.Solution is null);
        if (bare > 0)
        {
            log(Notice.Warning(
                $"{bare} of {prompts.Length} problems have no worked solution, so their answer is taught alone."));
        }

        int context = policy.Model.Config.Context;
        Experience[] fitting = [.. examples.Where(e => e.Prompt.Length + e.Response.Length <= context)];
        string count = $"{examples.Length - fitting.Length} of {examples.Length} solutions are too long for the "
            + $"model's context of {context} tokens.";
        if (fitting.Length < examples.Length)
        {
            log(fitting.Length > 0 ? Notice.Warning($"{count} They are left out.") : throw new InputException(count));
        }

        return fitting;
    }

    public void Run(DataOrder order, Learner learner, StepRecord record, CancellationToken cancel)
    {
        (int Index, long Position)[] taken = order.Take(settings.Update.Prompts!.Value);
        Experience[] batch = [.. taken.Where((_, place) => ranks.Owns(place)).Select(next => examples[next.Index])];
        double rate = settings.Optimizer.RateAt(record.Step, settings.Steps);
        Tally tally = learner.Learn([batch], Methods.Supervised, rate, record, cancel)[0];
        record["entropy"] = tally.Entropy / tally.Tokens;
    }

    private static string Taught(Prompted prompt) => prompt.Problem.Solution ?? (prompt.Problem.Answer.Length > 0
        ? prompt.Problem.Answer
        : throw new InputException($"{prompt.Problem.Label}: there is no solution. Name it with --solution-column."));
}
