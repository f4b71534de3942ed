using Casp.Recipes;
using static Casp.Reports.Wording;

namespace Casp.Studies;

/// <summary>Finds, before any work, what would make a study's comparison impossible or unfair.</summary>
internal static class StudyChecks
{
    /// <summary>Refuses the first kind, and returns a note for each of the second.</summary>
    public static string[] Run(Study study, StudyPlan plan, StudyInputs inputs)
    {
        bool tuned = plan.Tuned.Any();
        CheckTest(study, plan);
        if (tuned)
        {
            CheckValidation(study, plan);
        }

        List<string> notes = [];
        if (tuned && inputs.Shared(plan.Test, plan.Validation) is > 0 and int chosenOn)
        {
            notes.Add($"Settings were chosen on {Count(chosenOn, "problem")} of the test too, which flatters them.");
        }

        Recipe[] trained = [.. plan.Possible.Select(each => each.Recipe).DistinctBy(inputs.Data)];
        if (trained.Max(recipe => inputs.Shared(plan.Test, recipe)) is > 0 and int trainedOn)
        {
            notes.Add($"The training data holds {Count(trainedOn, "problem")} of the test, which flatters training.");
        }

        StudyMethod most = study.Methods.MaxBy(method => method.Trials.Length)!;
        string[] fewer = [.. study.Methods.Where(m => m.Trials.Length < most.Trials.Length).Select(m => m.Name)];
        if (fewer.Length > 0)
        {
            notes.Add($"The effort is unequal: {most.Name} has {most.Trials.Length} settings to choose from, and "
                + $"{List(fewer)} fewer. Give every method a try of the same size.");
        }

        return [.. notes];
    }

    private static void CheckTest(Study study, StudyPlan plan)
    {
        if (!study.Test.Has("data"))
        {
            throw new InputException(
                $"A study needs test problems. Name them with {Spelling.Of("--test, or with ", "")}the key test.");
        }

        if (plan.HasFrontiers && plan.Test.Settings.Eval.Samples == 1)
        {
            throw new InputException(
                "A frontier sets pass@K against pass@1, so the test needs more than one sample (eval.samples).");
        }
    }

    private static void CheckValidation(Study study, StudyPlan plan)
    {
        if (!study.Choosing.Keys.Has("data"))
        {
            throw new InputException(
                "Settings are chosen on validation problems. Name them with "
                + $"{Spelling.Of("--validation, or with ", "")}the key choose.");
        }

        int samples = plan.Validation.Settings.Eval.Samples;
        if (plan.By.Max() > samples)
        {
            throw new InputException(
                $"choose.by asks for pass@{plan.By.Max()}, but validation has {samples} samples (eval.samples).");
        }

        if (plan.Validation.Settings.Temperatures.Count > 1)
        {
            throw new InputException(
                "Settings are chosen at one temperature. Give choose an eval.temperatures of one value.");
        }
    }
}
