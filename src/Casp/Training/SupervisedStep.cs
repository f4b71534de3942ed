using Casp.Distributed;
using Casp.Models;
using Casp.Objectives;
using Casp.Recipes;
using Casp.Runs;
using Casp.Sampling;
using Casp.Scoring;
using Casp.Text;

namespace Casp.Training;

/// <summary>One step of learning from worked solutions. The loss covers each taught turn and its stop token.</summary>
internal sealed class SupervisedStep(Decoder model, Lesson[] lessons, Settings settings, Ranks ranks) : ITrainingStep
{
    public int Problems => lessons.Length;

    /// <summary>The most tokens that any sequence has.</summary>
    public int Longest => lessons.Max(lesson => lesson.Longest);

    /// <summary>Lessons that overflow the model's context are left out and reported; none is cut.</summary>
    public static SupervisedStep For(
        Policy policy, Prompted[] prompts, Settings settings, Ranks ranks, Action<Notice> log, CancellationToken cancel)
    {
        var writer = new LessonWriter(policy.Format, settings) { Runner = policy.Runner };
        Lesson[] all = writer.Write([.. prompts.Select(each => each.Problem)], log, cancel);
        foreach (Lesson lesson in all)
        {
            Array.ForEach(lesson.Sequences, sequence => policy.Checked(sequence.Ids, lesson.Problem.Label));
        }

        int context = policy.Model.Config.Context;
        Lesson[] fitting = [.. all.Where(lesson => lesson.Longest <= context)];
        string count = $"{all.Length - fitting.Length} of {all.Length} solutions are too long for the model's context "
            + $"of {context} tokens.";
        if (fitting.Length < all.Length)
        {
            log(fitting.Length > 0 ? Notice.Warning($"{count} They are left out.") : throw new InputException(count));
        }

        return new SupervisedStep(policy.Model, fitting, settings, ranks);
    }

    public static Experience ToExperience(TaughtSequence sequence)
    {
        Turn[] turns = [.. sequence.Spans().Select(span => new Turn(span.Ids, span.Trained))];
        return new Experience(new Episode(turns[0].Ids, turns[1..]));
    }

    public void Run(DataOrder order, Learner learner, StepRecord record, CancellationToken cancel)
    {
        Lesson[] taken = [.. order.Take(settings.Update.Prompts!.Value).Select(next => lessons[next.Index])];
        Experience[] batch = [.. ranks.Own(taken).SelectMany(lesson => lesson.Sequences).Select(ToExperience)];
        double rate = settings.Optimizer.RateAt(record.Step, settings.Steps);

        // As in transformers, the longest sequence of the batch chooses LongRoPE's frequencies. The sampler's limit
        // holds again for validation.
        int sampled = model.Longest;
        model.Longest = taken.Max(lesson => lesson.Longest);
        try
        {
            Tally tally = learner.Learn([batch], Methods.Supervised, rate, record, cancel)[0];
            record["entropy"] = tally.Entropy / tally.Tokens;
        }
        finally
        {
            model.Longest = sampled;
        }
    }
}
