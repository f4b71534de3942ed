using Casp.Backend;
using Casp.Backend.Cpu;
using Casp.Objectives;
using static TorchSharp.torch;

namespace Casp.Tests.Backend;

/// <summary>The SIMD kernels against the tensor operations, on seeded random shapes.</summary>
public class KernelTests
{
    private static readonly IKernels Plain = Engines.Create("tensors").Kernels;

    private readonly RandomStream _random = new(7);

    private delegate void Product(Tensor a, Tensor b, Tensor target, bool add, float scale);

    public static TheoryData<string, bool> Fast =>
        new() { { "avx512", false }, { "avx512", true }, { "portable", false }, { "portable", true } };

    public static TheoryData<string> All => [.. Engines.Names];

    [Fact]
    public void Exp_is_accurate_over_its_whole_range_and_keeps_NaN()
    {
        static float Exp(float x) => Lanes.Sum(Simd<Lanes>.Exp(Lanes.Of(x))) / Lanes.Count;

        for (float x = -59.9f; x < 80; x += 0.037f)
        {
            Assert.Equal(1, Exp(x) / Math.Exp(x), 4e-7);
        }

        Assert.Equal(
            [0, 0, float.PositiveInfinity, float.NaN],
            [Exp(-200), Exp(float.NegativeInfinity), Exp(99), Exp(float.NaN)]);
    }

    [Theory]
    [MemberData(nameof(Fast))]
    public void Projections_agree(string kernels, bool bf16)
    {
        using Engine engine = Engines.Create(kernels, bf16);
        for (int trial = 0; trial < 60; trial++)
        {
            using var scope = NewDisposeScope();
            (int rows, int depth, int features) = (1 + _random.Next(80), 1 + _random.Next(150), 1 + _random.Next(120));

            // Depths of whole cache lines take the bf16 micro-kernel, where there is one.
            depth = trial % 2 == 0 ? depth : 32 * (1 + (depth % 5));
            (rows, features) = (trial % 3 == 0 ? 1 + (rows % 9) : rows, trial % 4 == 1 ? 16 * features : features);
            (rows, depth, features) =
                trial == 59 ? (70, 4160, 112) : (rows * (trial % 8 == 1 ? 3 : 1), depth, features);
            Tensor input = Normal(rows, depth, trial == 59 ? 0.05 : 0.3, engine.Type);
            Tensor weight = Normal(features, depth, 0.3, engine.Type);
            Tensor output = full(rows, features, float.NaN, engine.Type);

            engine.Kernels.Project(input, weight, output);

            Tensor expected = input.to_type(ScalarType.Float64).mm(weight.to_type(ScalarType.Float64).t());
            Close.Each(expected.ToDoubles(), output.ToDoubles(), bf16 ? 0.02 : 1e-5);
        }
    }

    [Theory]
    [MemberData(nameof(Fast))]
    public void Products_agree_for_any_layout_and_ours_for_any_number_of_threads(string kernels, bool bf16)
    {
        ScalarType type = bf16 ? ScalarType.BFloat16 : ScalarType.Float32;
        (Product own, Product libTorchs) = (kernels, bf16) switch
        {
            ("avx512", false) => Both<Lanes512, float>(),
            ("avx512", true) => Both<Lanes512, ushort>(),
            (_, false) => Both<Lanes, float>(),
            _ => Both<Lanes, ushort>(),
        };
        int threads = Threads.Count;
        for (int trial = 0; trial < 40; trial++)
        {
            using var scope = NewDisposeScope();

            // Each size in turn is large enough for several blocks.
            int Size(int which, int large) => 1 + _random.Next(trial % 4 == which ? large : trial < 4 ? 1 : 100);
            (int rows, int depth, int columns) = (Size(0, 1500), Size(1, 900), Size(2, 900));
            Tensor Factor(int m, int n) => _random.Next(2) == 0
                ? Normal(m, n + 5, 0.2, type).narrow(1, 3, n)
                : Normal(n, m + 2, 0.2, type).narrow(1, 1, m).t();
            (Tensor a, Tensor b) = (Factor(rows, depth), Factor(depth, columns));
            Tensor before = Normal(rows, columns + 9, 1, type);
            (bool add, float scale) = (_random.Next(2) == 0, _random.Next(3) == 0 ? 0.5f : 1);
            double[] Result(Product product, int count)
            {
                Threads.Count = count;
                Tensor all = before.clone();
                product(a, b, all.narrow(1, 4, columns), add, scale);
                Threads.Count = threads;
                return all.ToDoubles();
            }

            Tensor expected = before.to_type(ScalarType.Float64);
            expected.narrow(1, 4, columns)
                .SetProduct(a.to_type(ScalarType.Float64), b.to_type(ScalarType.Float64), add, scale);

            Close.Each(expected.ToDoubles(), Result(own, 1), bf16 ? 0.04 : 2e-5);
            Close.Each(expected.ToDoubles(), Result(libTorchs, 4), bf16 ? 0.04 : 2e-5);
            Assert.True(Result(own, 1).SequenceEqual(Result(own, 5)));
        }
    }

    [Theory]
    [InlineData(201)]
    [InlineData(208)]
    public void Adding_a_deep_product_rounds_alike_however_its_columns_are_divided(int columns)
    {
        using var scope = NewDisposeScope();
        (Tensor a, Tensor b) = (Normal(48, 900, 1, ScalarType.Float32), Normal(900, columns, 1, ScalarType.Float32));
        Tensor before = Normal(48, columns, 1, ScalarType.Float32);
        int threads = Threads.Count;
        double[] Sum(int count)
        {
            Threads.Count = count;
            Tensor sum = before.clone();
            Products<Lanes, float>.RunOwn(a, b, sum, add: true, scale: 1);
            Threads.Count = threads;
            return sum.ToDoubles();
        }

        Assert.Equal(Sum(1), Sum(4));
    }

    [Theory]
    [MemberData(nameof(Fast))]
    public void Adapters_agree(string kernels, bool bf16)
    {
        using Engine engine = Engines.Create(kernels, bf16);
        for (int trial = 0; trial < 16; trial++)
        {
            using var scope = NewDisposeScope();
            int Width() => (16 * (1 + _random.Next(20))) + (trial == 0 ? 3 : 0);
            (int rows, int depth, int rank) = (1 + _random.Next(110), Width(), trial == 1 ? 40 : 1 + _random.Next(17));
            int[] widths = [.. Enumerable.Range(0, 1 + (trial % 3)).Select(_ => Width())];
            Tensor Random(int m, int n) => Normal(m, n, 0.2, engine.Type);
            Tensor input = Random(rows, depth), dOutput = Random(rows, widths.Sum());
            Tensor down = Random(rank * widths.Length, depth), up = Random(widths.Sum(), rank);
            Dictionary<string, double[]> Both(IKernels each, ScalarType type)
            {
                Tensor As(Tensor given) => given.to_type(type, copy: true);
                var adapter = new Adapter(As(down), As(up), widths, rank, 1.5f);
                Tensor[] sums = [As(dOutput), As(input), down.@float().clone(), up.@float().clone()];
                each.Adapt(As(input), adapter, sums[0]);
                each.AdaptBackward(As(input), adapter, As(dOutput), sums[1], sums[2], sums[3]);
                return sums.Index().ToDictionary(sum => $"result {sum.Index}", sum => sum.Item.ToDoubles());
            }

            Close.Tensors(Both(Plain, float32), Both(engine.Kernels, engine.Type), bf16 ? 0.01 : 1e-5);
        }
    }

    [Theory]
    [InlineData("avx512", HeadShape.NoWindow)]
    [InlineData("portable", HeadShape.NoWindow)]
    [InlineData("portable", 150)]
    public void Attention_agrees_where_responses_are_divided_among_tasks(string kernels, int window)
    {
        using var scope = NewDisposeScope();
        var shape = new HeadShape(6, 2, 12) { Window = window };
        Segment first = new(0, 130, null), second = new(1034, 1, null);
        Segment[] segments =
            [first, new(130, 700, first), new(830, 3, first), new(833, 201, first), second, new(1035, 65, second)];
        Tensor heads = Normal(1100, shape.Width, 1, ScalarType.Float32);
        Tensor dOutput = Normal(1100, shape.QueryWidth, 1, ScalarType.Float32);
        double[] Both(IKernels each)
        {
            (Tensor output, Tensor dHeads) = (full_like(dOutput, float.NaN), full_like(heads, float.NaN));
            each.Attend(heads, shape, segments, output);
            each.AttendBackward(heads, shape, segments, dOutput, dHeads);
            return [.. output.ToDoubles(), .. dHeads.ToDoubles()];
        }

        Assert.True(AttentionPlan.For(segments, shape).Shares.Count > 10);
        Close.Each(Both(Plain), Both(Engines.Create(kernels).Kernels), 1e-4);
    }

    [Fact]
    public void One_long_response_gives_attention_work_for_many_threads()
    {
        using var scope = NewDisposeScope();
        var shape = new HeadShape(14, 2, 16);
        Tensor heads = zeros(2048, shape.Width), output = zeros(2048, shape.QueryWidth);
        List<int> tasks = [];

        Threads.Observer = (count, _) => tasks.Add(count);
        Engines.Create().Kernels.Attend(heads, shape, [new(0, 2048, null)], output);
        Engines.Create().Kernels.AttendBackward(heads, shape, [new(0, 2048, null)], output, heads.clone());
        Threads.Observer = null;

        Assert.Equal([true, true, true], tasks.Select(count => count >= Threads.Many));
    }

    [Theory]
    [MemberData(nameof(Fast))]
    public void Scores_and_logit_gradients_agree(string kernels, bool bf16)
    {
        using Engine engine = Engines.Create(kernels, bf16);
        foreach (int vocabulary in (int[])[3, 16, 17, 255, 1000, 40_001])
        {
            using var scope = NewDisposeScope();
            Tensor logits = Normal(5, vocabulary, 3, engine.Type), copy = logits.clone();
            int[] tokens = [.. Enumerable.Range(0, 5).Select(_ => _random.Next(vocabulary))];
            TokenUpdate[] updates =
            [
                default,
                new(0, 1.5),
                new(0, -0.7) { CandidateWeights = [0.2, 0.1, -0.3] },
                new(0, 0) { EntropyWeight = 0.4 },
                new(0, 0.3) { CandidateWeights = [0.5], EntropyWeight = -0.1 },
            ];

            TokenScore[] scores = engine.Kernels.Score(logits, 0.7f, 3, tokens);
            Same(Plain.Score(logits, 0.7f, 3, tokens), scores);
            engine.Kernels.Differentiate(logits, 0.7f, scores, updates);
            Plain.Differentiate(copy, 0.7f, scores, updates);

            Close.Each(copy.ToDoubles(), logits.ToDoubles(), bf16 ? 0.01 : 2e-5);
        }
    }

    [Theory]
    [InlineData("avx512", 1, 0)]
    [InlineData("avx512", 0.9, 0)]
    [InlineData("avx512", 1, 1)]
    [InlineData("portable", 1, 20)]
    [InlineData("portable", 0.5, 20)]
    [InlineData("portable", 0.001, 0)]
    [InlineData("portable", 0.999, 5000)]
    public void Draws_agree(string kernels, double topP, int topK)
    {
        using var scope = NewDisposeScope();
        Tensor logits = Normal(200, 777, 2, ScalarType.Float32);
        double[] uniforms = [0, Math.BitDecrement(1), .. Enumerable.Range(0, 198).Select(_ => _random.NextDouble())];
        var rule = new DrawRule(0.8f, topP, topK, Candidates: 4, Draws: 11);

        Same(
            Plain.Draw(logits, rule, Staged(uniforms)).Read(),
            Engines.Create(kernels).Kernels.Draw(logits, rule, Staged(uniforms)).Read());
    }

    [Theory]
    [MemberData(nameof(All))]
    public void Draws_follow_the_truncated_distribution(string kernels)
    {
        using var scope = NewDisposeScope();
        Tensor logits = tensor([0.1f, 0.4f, 0.05f, 0.25f, 0.2f]).log().repeat(1000, 1);
        double[] uniforms = [.. Enumerable.Range(0, 1000).Select(i => (i + 0.5) / 1000)];
        TokenScore[] Draw(double topP, int topK) =>
            Engines.Create(kernels).Kernels.Draw(logits, new(1, topP, topK, Draws: 2), Staged(uniforms)).Read();
        static int[] Counts(TokenScore[] drawn) =>
            [.. Enumerable.Range(0, 5).Select(id => drawn.Count(t => t.Token == id))];

        Assert.Equal([100, 400, 50, 250, 200], Counts(Draw(1, 0)));
        Assert.Equal([0, 471, 0, 294, 235], Counts(Draw(0.7, 0)));
        Assert.Equal([0, 615, 0, 385, 0], Counts(Draw(1, 2)));

        // Top-p applies to what top-k leaves; the log-probability is from before either.
        Assert.Equal([0, 615, 0, 385, 0], Counts(Draw(0.7, 3)));
        Assert.Equal(Math.Log(0.4), Draw(0.7, 3)[0].LogProb, 1e-6);
        Assert.Equal(2 - (0.01 + 0.16 + 0.0025 + 0.0625 + 0.04), Draw(1, 0)[0].Distinct, 1e-6);
    }

    [Theory]
    [MemberData(nameof(All))]
    public void Entropy_is_taken_after_temperature(string kernels)
    {
        using var scope = NewDisposeScope();
        Tensor logits = tensor([0f, 1f]).view(1, 2);
        IKernels all = Engines.Create(kernels).Kernels;

        Assert.Equal(0.3653, all.Score(logits, 0.5f, 0, [0])[0].Entropy, 1e-4);
        Assert.Equal(0.3653, all.Draw(logits, new DrawRule(0.5f), Staged([0.5])).Read()[0].Entropy, 1e-4);
    }

    [Fact]
    public void A_long_tail_is_not_rounded_away()
    {
        using var scope = NewDisposeScope();
        Tensor logits = full(1, 150_000, -17f);
        logits[0, 0] = 0;

        double expected = -Math.Log(1 + (149_999 * Math.Exp(-17)));
        Assert.Equal(expected, Engines.Create().Kernels.Score(logits, 1, 0, [0])[0].LogProb, 1e-5);
    }

    private static (Product, Product) Both<TV, T>()
        where TV : unmanaged, ILanes<TV>
        where T : unmanaged => (Products<TV, T>.RunOwn, Products<TV, T>.RunInLibTorch);

    private static void Same(TokenScore[] expected, TokenScore[] actual)
    {
        static double[] Numbers(TokenScore t) =>
            [t.LogProb, t.Entropy, t.Distinct, .. t.Top.Select(top => top.LogProb)];

        Assert.Equal(expected.Select(t => (t.Token, t.Rank)), actual.Select(t => (t.Token, t.Rank)));
        Close.Each(expected.SelectMany(Numbers), actual.SelectMany(Numbers), 5e-5);
    }

    private Tensor Normal(int rows, int columns, double deviation, ScalarType type) =>
        Enumerable.Range(0, rows * columns).Select(_ => deviation * _random.NextNormal())
            .ToColumn(CPU).view(rows, columns).to_type(type);

    private static Upload.Staged Staged(double[] uniforms) => new Upload(false).Add(uniforms, ScalarType.Float64);
}
