namespace Casp.Recipes;

/// <summary>The most used settings of an evaluation, as typed properties. See <see cref="ModelOptions"/>.</summary>
public sealed record EvaluationOptions : ModelOptions
{
    /// <summary><c>data</c>: the files or data sets of the problems.</summary>
    public IReadOnlyList<string>? Data { get; init; }

    /// <summary><c>eval.samples</c>: the responses to each problem, which is also the largest K.</summary>
    public int? Samples { get; init; }

    /// <summary><c>eval.greedy</c>: whether each problem is also answered once at temperature 0.</summary>
    public bool? Greedy { get; init; }

    private protected override (string Name, object? Value)[] Keys() =>
        [.. base.Keys(), ("data", Data), ("eval.samples", Samples), ("eval.greedy", Greedy)];
}
