using Casp.Evaluation;
using Casp.Problems;
using Casp.Verifiers;

namespace Casp.Solving;

/// <summary>The tries at one problem so far, and the rule that chooses among them.</summary>
internal abstract class Attempt(Problem problem)
{
    public Problem Problem => problem;

    /// <summary>Null while the problem needs more tries.</summary>
    public Solution? Solution { get; protected set; }

    /// <summary>The tries that it wants in the next round.</summary>
    public abstract ResponseRequest Next();

    /// <summary>Takes a response of this round, in any order.</summary>
    public abstract void Add(int index, Response response, Grader.Submit verify);

    /// <summary>Is called when all of a round's responses and verdicts are in.</summary>
    public virtual void EndRound()
    {
    }
}
