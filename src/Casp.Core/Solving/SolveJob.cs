using System.Diagnostics;
using Casp.Evaluation;
using Casp.Hub;
using Casp.Problems;
using Casp.Recipes;
using Casp.Runs;
using Casp.Verifiers;

namespace Casp.Solving;

/// <summary>All of <c>casp solve</c> that needs no model: it reads the rows, and fills a file with solutions.</summary>
internal sealed class SolveJob
{
    private const double CutOffToWarnOf = 0.05;

    private readonly IVerifier _verifier;
    private readonly Action<Notice> _log;
    private readonly Approach[] _plan;

    /// <summary>Reads the recipe's data, and says how it will be solved.</summary>
    /// <exception cref="InputException">The data cannot be read, or its check cannot run.</exception>
    public SolveJob(Settings settings, IVerifier verifier, Action<Notice> log, CancellationToken cancel)
    {
        (_verifier, _log) = (verifier, log);
        DataOptions reader = settings.ReaderFor(ownReward: true) with { KeepsUnanswered = true };
        Problems = ProblemSets.Read(settings.Data, reader, log, DataPurpose.Evaluation, cancel: cancel);
        ProblemSets.NoteVerifier(Problems, settings, verifier, log);
        _plan = Approach.Plan(Problems, verifier);
        Announce(settings);
    }

    public IReadOnlyList<Problem> Problems { get; }

    /// <summary>Receives the rows that are done, all rows, and the responses drawn by this job.</summary>
    public Action<int, int, long>? OnProgress { get; init; }

    /// <summary>Solves the rows that the file lacks.</summary>
    /// <param name="path">The file.</param>
    /// <param name="settings">With everything that the model has decided.</param>
    /// <param name="model">Describes the model.</param>
    /// <param name="fitting">The problems whose prompts are not too long.</param>
    /// <param name="load">Gives the model's responders. It is called only if some row needs them.</param>
    /// <param name="cancel">Stops the work, and leaves the rows that are done.</param>
    public SolveSummary Run(
        string path,
        Settings settings,
        Provenance model,
        IReadOnlySet<Problem> fitting,
        Func<(IResponder Independent, IResponder Distinct)> load,
        CancellationToken cancel)
    {
        model.Inputs[Input.Reward] = BuiltInVerifiers.Describe(_verifier, Problems);
        var record = SolveRecord.Of(model.WithVerifiers(_verifier, settings, Problems), settings, Problems);
        using var file = new SolutionFile(path, Problems, record, _log);
        int resumed = file.Rows.Count;
        (long responses, long cutOff) = (0, 0);
        void SkipTooLong()
        {
            while (file.Rows.Count < Problems.Count && !fitting.Contains(Problems[file.Rows.Count]))
            {
                file.Add(null);
            }
        }

        void Save(Solution solution)
        {
            file.Add(solution);
            SkipTooLong();
            OnProgress?.Invoke(file.Rows.Count, Problems.Count, responses);
        }

        void Count(Response response)
        {
            cutOff += response.Finished ? 0 : 1;
            OnProgress?.Invoke(file.Rows.Count, Problems.Count, ++responses);
        }

        SkipTooLong();
        Approach[] left = [.. _plan.Skip(file.Rows.Count).Where(approach => fitting.Contains(approach.Problem))];
        var clock = new Stopwatch();
        if (left.Length > 0)
        {
            (IResponder independent, IResponder distinct) = load();
            var solver = new Solver(independent, _verifier, settings.Eval.Samples)
            {
                Distinct = settings.Rollout.Distinct ? distinct : null,
                Temperature = settings.Rollout.Temperature,

                // The batch runs empty at the end of each round, so a round fills it twice.
                RoundSize = 2 * settings.Rollout.Batch,
                OnResponse = Count,
            };
            clock.Start();
            solver.Solve(left, Save, cancel);
        }

        if (cutOff > 0 && cutOff >= responses * CutOffToWarnOf)
        {
            _log(Notice.Warning($"{cutOff} of {responses} responses were cut off at rollout.max_tokens."));
        }

        return SolveSummary.Of(file.Rows, resumed, clock.Elapsed.TotalSeconds);
    }

    private void Announce(Settings settings)
    {
        int tries = settings.Eval.Samples;
        if (settings.Rollout.Temperature == 0 && tries > 1)
        {
            _log(Notice.Warning("At temperature 0 every try would be the same, so each row gets one."));
            tries = 1;
        }

        int byCheck = _plan.Count(approach => approach.IsChecked);
        if (byCheck > 0)
        {
            string kind = settings.Rollout.Distinct ? "distinct" : "independent";
            _log($"{byCheck} row(s) get the first of up to {tries} {kind} tries that passes their check.");
        }

        if (byCheck < _plan.Length)
        {
            _log($"{_plan.Length - byCheck} row(s) get the commonest answer of {tries} independent tries.");
        }

        if (byCheck < _plan.Length && settings.VerifiersUsed.All(name => name == VerifierNames.Command))
        {
            _log("The reward may read a gold there, so it does not choose among the tries. If it needs none, remove or "
                + "rename the column of the answer.");
        }

        if (_plan.Select(approach => approach.GoldFault).OfType<string>().ToArray() is [string first, ..] faults)
        {
            _log(Notice.Warning($"{faults.Length} gold(s) cannot be used, so those rows are not measured. {first}"));
        }
    }
}
