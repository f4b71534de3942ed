using System.Text.Json;
using Casp.Agents;
using Casp.Problems;
using Casp.Recipes;

namespace Casp.Text;

/// <summary>Turns worked solutions into the tokens that <c>casp sft</c> trains on and <c>casp data</c> shows.</summary>
internal sealed class LessonWriter(PromptFormat format, Settings settings)
{
    private static readonly Notice Bare = Notice.Warning("have no worked solution, so their answer is taught alone.");

    private static readonly Notice Silent = Notice.Warning("have an empty reply, which teaches saying nothing.");

    private static readonly Notice Stopped = Notice.Warning(
        "go on after a string of rollout.stop. They are taught whole, but sampling would end them there.");

    private static readonly Notice Earlier = Notice.Warning(
        "have earlier assistant turns that are not taught. To teach every assistant turn, set sft.turns=all.");

    private static readonly Notice Split =
        "take several sequences each, because a turn is written otherwise once another follows it.";

    private readonly StopMatcher _stops = new(format.Tokenizer, settings.Rollout.Stop);

    /// <summary>If it is set, prompts show its tools, and calls and results are written as in its episodes.</summary>
    public EpisodeRunner? Runner { get; init; }

    /// <summary>A lesson for each problem that can be taught. The others are left out and reported.</summary>
    /// <exception cref="InputException">None can be taught.</exception>
    public Lesson[] Write(IReadOnlyList<Problem> problems, Action<Notice> log, CancellationToken cancel = default)
    {
        List<Lesson> lessons = [];
        List<Notice> caveats = [];
        string? firstFault = null;
        foreach (Problem problem in problems)
        {
            cancel.ThrowIfCancellationRequested();
            try
            {
                HashSet<Notice> own = [];
                lessons.Add(Write(problem, own));
                caveats.AddRange(own);
            }
            catch (InputException e)
            {
                firstFault ??= $"{problem.Label}: {e.Message}";
            }
        }

        if (firstFault is not null)
        {
            if (lessons.Count == 0)
            {
                throw new InputException(firstFault);
            }

            log(Notice.Warning(
                $"{problems.Count - lessons.Count} of {problems.Count} problems cannot be taught, and are left out. "
                + $"The first is {firstFault}"));
        }

        foreach ((Notice caveat, int count) in caveats.CountBy(caveat => caveat))
        {
            string what = caveat == Bare ? "problems" : "solutions";
            log(caveat with { Text = $"{count} of {lessons.Count} {what} {caveat.Text}" });
        }

        return [.. lessons];
    }

    private Lesson Write(Problem problem, HashSet<Notice> caveats)
    {
        var dialogue = Dialogue.Of(problem, settings.Sft.Turns);
        if (dialogue.Taught.Length == 0)
        {
            throw new InputException(problem.Reply is null
                ? $"there is no solution. Name it with {Spelling.Of("--solution-column", "reader.solution_column")}."
                : "its reply has a weight of 0. To teach earlier turns, set sft.turns=all.");
        }

        IReadOnlyList<JsonElement> tools = (Runner?.Offer(problem) ?? problem).Tools;
        List<TaughtSequence> sequences = [];
        foreach (int place in dialogue.Taught)
        {
            (ReplyText reply, int[] prompt, int[] ids) =
                format.RenderReply(dialogue.Turns[..place], dialogue.Turns[place], tools, Runner is not null);
            if (prompt.Length == 0)
            {
                throw new InputException("the prompt has no tokens.");
            }

            if (sequences is [.., var last] && prompt.AsSpan().StartsWith(last.Ids))
            {
                sequences[^1] = TaughtSequence.Of(prompt, ids, last);
            }
            else
            {
                sequences.Add(TaughtSequence.Of(prompt, ids, null));
            }

            Add(reply.Caveat is not null, reply.Caveat!);
            Add(dialogue.Turns[place] is { Content: "", ToolCalls: null }, Silent);

            // The last id is the stop token, and the one before it may complete a stop string such as </answer>.
            Add(_stops.IsIn(ids.SkipLast(2)), Stopped);
        }

        Add(problem is { Solution: null, Reply: null } && dialogue.Turns.Length > problem.Messages.Count, Bare);
        Add(dialogue.PassedOver > 0, Earlier);
        Add(sequences.Count > 1, Split);
        return new Lesson(problem, [.. sequences]);

        void Add(bool applies, Notice caveat)
        {
            if (applies)
            {
                caveats.Add(caveat);
            }
        }
    }
}
