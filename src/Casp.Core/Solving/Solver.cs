using Casp.Evaluation;
using Casp.Problems;
using Casp.Verifiers;

namespace Casp.Solving;

/// <summary>
/// Spends up to K tries on each problem, and chooses one response: the first that passes, where the verifier is a check
/// that needs no gold (see <see cref="Checks"/>), and otherwise the majority's.
/// </summary>
/// <param name="independent">Draws independent responses.</param>
/// <param name="verifier">Checks responses, or measures the majority against a gold.</param>
/// <param name="tries">K.</param>
internal sealed class Solver(IResponder independent, IVerifier verifier, int tries)
{
    private readonly int _tries = tries > 0 ? tries : throw new InputException("Solving takes at least one try.");

    /// <summary>Draws without replacement, for checks. Default: none, so their tries are independent too.</summary>
    public IResponder? Distinct { get; init; }

    /// <summary>At 0 all responses to a problem are the same, so it gets one try.</summary>
    public double Temperature { get; init; } = 1;

    /// <summary>Problems join a round until it asks for this many responses.</summary>
    public int RoundSize { get; init; } = 256;

    /// <summary>Sees each new response.</summary>
    public Action<Response>? OnResponse { get; init; }

    /// <summary>A solution for each problem, in their order.</summary>
    /// <exception cref="InputException">The verifier cannot work with a problem.</exception>
    public Solution[] Solve(IReadOnlyList<Problem> problems, CancellationToken cancel)
    {
        List<Solution> solutions = [];
        Solve(Approach.Plan(problems, verifier), solutions.Add, cancel);
        return [.. solutions];
    }

    /// <summary>Hands each solution over as soon as it and all those before it are known.</summary>
    public void Solve(IEnumerable<Approach> plan, Action<Solution> solved, CancellationToken cancel)
    {
        int most = Temperature == 0 ? 1 : _tries;
        IResponder checking = most > 1 ? Distinct ?? independent : independent;
        var waiting = new Queue<Approach>(plan);
        var begun = new Queue<Attempt>();
        void Deliver()
        {
            while (begun.TryPeek(out Attempt? attempt) && attempt.Solution is Solution solution)
            {
                begun.Dequeue();
                solved(solution);
            }
        }

        while (waiting.Count + begun.Count > 0)
        {
            cancel.ThrowIfCancellationRequested();
            List<Turn> round = [];
            int size = 0;
            void Join(Attempt attempt)
            {
                round.Add(new Turn(attempt));
                size += round[^1].Request.Indices.Count;
            }

            // The earliest problems come first, so that they finish early and a stop loses little.
            foreach (Attempt attempt in begun.Where(each => each.Solution is null).TakeWhile(_ => size < RoundSize))
            {
                Join(attempt);
            }

            // A problem that is asked twice waits for the first asking, since responses are known by their problem.
            HashSet<Problem> asked = [.. round.Select(turn => turn.Request.Problem)];
            while (size < RoundSize && waiting.TryPeek(out Approach? next) && asked.Add(next.Problem))
            {
                Attempt attempt = waiting.Dequeue().Begin(most, distinct: checking != independent);
                begun.Enqueue(attempt);
                Join(attempt);
            }

            foreach (var turns in round.GroupBy(turn => turn.Attempt is CheckedAttempt ? checking : independent))
            {
                Run([.. turns], turns.Key, Deliver, cancel);
            }
        }
    }

    private void Run(Turn[] turns, IResponder responder, Action deliver, CancellationToken cancel)
    {
        Dictionary<Problem, int> places =
            turns.Index().ToDictionary(turn => turn.Item.Request.Problem, turn => turn.Index);
        void Produce(Grader.Submit submit)
        {
            void Take(Problem problem, int index, Response response)
            {
                // A batch verifier gets the responses to one problem next to each other.
                int place = places[problem];
                turns[place].Attempt.Add(
                    index, response, (request, own, graded) => submit(request, ((long)place << 32) + own, graded));
                OnResponse?.Invoke(response);
                deliver();
            }

            responder.Respond([.. turns.Select(turn => turn.Request)], Temperature, Take, cancel);
        }

        new Grader(verifier).GradeWhile(Produce, cancel);
        Array.ForEach(turns, turn => turn.Attempt.EndRound());
        deliver();
    }

    /// <summary>An attempt's part in a round.</summary>
    private sealed class Turn(Attempt attempt)
    {
        public Attempt Attempt => attempt;

        public ResponseRequest Request { get; } = attempt.Next();
    }
}
