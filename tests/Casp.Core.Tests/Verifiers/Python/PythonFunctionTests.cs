using System.Collections.Concurrent;
using Casp.Evaluation;
using Casp.Objectives;
using Casp.Problems;
using Casp.Recipes;
using Casp.Verifiers;

namespace Casp.Core.Tests.Verifiers.Python;

public sealed class PythonFunctionTests : IDisposable
{
    private readonly TempFolder _folder = new();
    private readonly ConcurrentQueue<string> _printed = new();

    public void Dispose() => _folder.Dispose();

    [SkippableFact]
    public void The_case_recorded_from_TRL_gives_its_rewards_means_and_advantages()
    {
        Problem[] problems = [new("a", "A?", "1"), new("b", "B?", "2")];
        Verdict[] verdicts = Score(
            """
            def first(**kwargs): return [1.0, 0.0, None, True]
            async def second(**kwargs): return [None, 2, None, 0.5]
            """,
            [.. problems.SelectMany(problem => new RewardRequest[] { new(problem, "x"), new(problem, "y") })],
            "first", "second=0.5");

        Assert.Equal([1, 1, null, 1.25], verdicts.Select(each => each.Unscored ? (double?)null : each.Reward));
        Assert.Equal(
            [("reward", 1.0833), ("rewards/first/mean", 0.6667), ("rewards/second/mean", 1.25)],
            MeanReward.Of(verdicts).Metrics().Select(metric => (metric.Name, Math.Round(metric.Value!.Value, 4))));
        Objective grpo = Methods.Create(new Settings { Method = "grpo" });
        Assert.Equal([0, 0, 0, 0], verdicts.Chunk(2).SelectMany(group =>
            grpo.Estimate(new ResponseGroup(problems[0], group.Select(verdict => new SampledResponse([], verdict))))));
    }

    [SkippableFact]
    public void A_function_of_TRL_gets_every_keyword_with_its_type()
    {
        Problem[] problems = Read("rows.jsonl", """
            {"prompt": "2 + 2?", "answer": 4, "meta": {"level": 1.5}}
            {"prompt": [{"role": "user", "content": "3 + 3?"}], "answer": 6, "only_here": true}
            """);
        RewardRequest[] batch =
        [
            new(problems[0], "4") { TokenIds = [7, 2], Step = 3, MaxSteps = 9, Epoch = 0.5 },
            new(problems[1], "é") { TokenIds = [8], Finished = false },
        ];

        Assert.Equal(
            "{'truncated': [False, True], 'answer': [4, 6], 'meta': [{'level': 1.5}, None], 'only_here': [None, True], "
            + "'prompts': ['2 + 2?', [{'role': 'user', 'content': '3 + 3?'}]], "
            + "'completions': ['4', [{'role': 'assistant', 'content': 'é'}]], 'completion_ids': [[7, 2], [8]]} 3 9 0.5",
            Score(
                """
                def show(trainer_state, log_metric, log_extra, **rest):
                    state = trainer_state
                    log_extra("seen", [f"{rest} {state.global_step} {state.max_steps} {state.epoch}"] * 2)
                    return [0, 0]
                """,
                batch,
                "show")[0].Extra!["seen"]);
    }

    [SkippableFact]
    public void The_columns_of_a_CSV_file_have_the_types_that_Python_would_read()
    {
        Problem[] problems = Read("rows.csv", """
            question,answer,weight,hard,code,long
            a?,4,1,True,7,1
            b?,-6,0.5,false,x7,123456789012345678901234567890
            c?,8,,TRUE,,2
            """);

        Assert.Equal(
            "[4, -6, 8] [1, 0.5, None] [True, False, True] ['7', 'x7', None] '1'",
            Score(
                """
                def show(answer, weight, hard, code, long, log_extra):
                    log_extra("seen", [f"{answer} {weight} {hard} {code} {long[0]!r}"] * 3)
                    return [0] * 3
                """,
                [.. problems.Select(problem => new RewardRequest(problem, ""))],
                "show")[0].Extra!["seen"]);
    }

    [SkippableTheory]
    [InlineData("def compute_score(data_source, solution_str, ground_truth, extra_info=None):\n"
        + "    return one(data_source, solution_str, ground_truth, extra_info)")]
    [InlineData("async def compute_score(data_source, solution_str, ground_truth, extra_info, **kwargs):\n"
        + "    return one(data_source, solution_str, ground_truth, extra_info)")]
    [InlineData("def compute_score(data_sources, solution_strs, ground_truths, extra_infos):\n"
        + "    return list(map(one, data_sources, solution_strs, ground_truths, extra_infos))")]
    public void A_function_of_verl_gets_its_four_arguments_and_may_return_a_dictionary(string function)
    {
        Problem problem = Read("verl.jsonl", """
            {"data_source": "sums", "prompt": [{"role": "user", "content": "2 + 2?"}],
             "reward_model": {"style": "rule", "ground_truth": "4"}, "extra_info": {"index": 7}}
            """.ReplaceLineEndings(""))[0];
        Verdict[] verdicts = Score(
            """
            def one(source, text, truth, extra):
                return {"score": 0.5 if text == truth else -1, "acc": text == truth, "index": extra["index"],
                        "reason": f"{source} {extra['num_tokens']} {extra['truncated']}"}

            """ + function,
            [new(problem, "4") { Tokens = 2 }, new(problem, "5") { Tokens = 9, Finished = false }],
            "compute_score");

        Assert.Equal(
            [(true, 0.5, "compute_score 0.5 (sums 2 False)"), (false, -1, "compute_score -1 (sums 9 True)")],
            verdicts.Select(verdict => (verdict.Correct, verdict.Reward, verdict.Reason)));
        Assert.Equal(7, verdicts[0].Parts!["compute_score/index"]);
    }

    [SkippableFact]
    public void Functions_may_print_and_async_ones_run_at_the_same_time()
    {
        Verdict verdict = Score(
            """
            import asyncio, os
            print("importing")
            started = []
            async def meet(**kwargs):
                os.system("echo from a child")
                started.append(1)
                while len(started) < 2:
                    await asyncio.sleep(0)
                return [1]
            def own_loop(log_metric):
                log_metric("tries", 3)
                return [asyncio.run(asyncio.sleep(0, 5))]
            """,
            [new(new("a", "A?", "1"), "x")],
            "meet", "meet", "own_loop")[0];

        Assert.Equal(7, verdict.Reward);
        Assert.Equal(["meet", "meet-2", "own_loop", "own_loop/tries"], verdict.Parts!.Keys);

        // What is printed comes through another pipe than the values do.
        SpinWait.SpinUntil(() => _printed.Count >= 3, TimeSpan.FromMinutes(1));
        Assert.Equal(["importing", "from a child", "from a child"], _printed);
    }

    [SkippableTheory]
    [InlineData("format math=2", "", true, 3)]
    [InlineData("format verifier=0", "", true, 1)]
    [InlineData("format accuracy_reward", "", false, 1.5)]
    [InlineData("format accuracy_reward", "reward.threshold=0.5", true, 1.5)]
    [InlineData("format accuracy_reward", "reward.correct=format", true, 1.5)]
    public void One_part_says_what_is_right(string terms, string setting, bool correct, double reward)
    {
        Recipe recipe = Compose("format = lambda: [1]\naccuracy_reward = lambda: [0.5]", terms.Split(' '));
        using var verifier = new BuiltInVerifiers(setting.Length > 0 ? recipe.Assign(setting) : recipe);

        Verdict verdict = verifier.Verify(new("a", "2 + 2?", "4"), @"\boxed{4}");

        Assert.Equal((correct, reward), (verdict.Correct, verdict.Reward));
    }

    [SkippableTheory]
    [InlineData("def g(): pass", "has no function 'f'. Its functions are: g.")]
    [InlineData("import nowhere", "could not be imported by")]
    [InlineData("def f(:", "SyntaxError")]
    [InlineData("def f(solution): pass", "f needs 'solution', which is neither a column")]
    [InlineData("def f(): return [1, 2]", "gave 2 values for 1 responses")]
    [InlineData("def f(): return 1.0", "gave 1.0 for 1 responses")]
    [InlineData("def f(): return ['1']", "gave '1'. It must give a finite number")]
    [InlineData("def f(): return [float('inf')]", "gave inf")]
    [InlineData("def f(solution_str): return {'acc': 1}", "without 'score'")]
    [InlineData("def f():\n    return {}['k']", "KeyError: 'k' (rewards.py, line 2)")]
    [InlineData("def f(): raise SystemExit(3)", "SystemExit: 3")]
    [InlineData("def f(completions): return completions[0][0]['content']", "set reward.completions=messages")]
    [InlineData("def f(completion_ids): return [completion_ids[0][-1]]", "token ids of a stored response")]
    public void A_fault_in_a_function_is_named_and_never_scored(string source, string expected) => Assert.Contains(
        expected, Assert.Throws<InputException>(() => Score(source, [new(new("a", "A?", "1"), "x")], "f")).Message);

    [SkippableFact]
    public void The_record_of_a_reward_follows_its_source_and_weights_and_not_its_path()
    {
        string Record(string file, string source, string weight)
        {
            using var verifier = new BuiltInVerifiers(
                Recipe.Default.With("reward.functions", $"{_folder.Write(file, source)}:f{weight}"));
            return BuiltInVerifiers.Describe(verifier, []).ToJsonString();
        }

        Assert.Equal(Record("a.py", "f = 1", ""), Record("b=c.py", "f = 1", "=1.0"));
        Assert.NotEqual(Record("a.py", "f = 1", ""), Record("a.py", "f = 2", ""));
        Assert.NotEqual(Record("a.py", "f = 1", ""), Record("a.py", "f = 1", "=2"));
    }

    private Problem[] Read(string name, string text) => [.. ProblemReader.Read(_folder.Write(name, text))];

    private Recipe Compose(string source, string[] terms)
    {
        Programs.Find("python3");
        string file = _folder.Write("rewards.py", source);
        return Recipe.Default.With("reward.timeout_seconds", 60).With(
            "reward.functions",
            terms.Select(term => term.Split('=')[0] is "math" or "verifier" ? term : $"{file}:{term}"));
    }

    private Verdict[] Score(string source, RewardRequest[] batch, params string[] terms)
    {
        using var verifier = new BuiltInVerifiers(Compose(source, terms)) { Log = line => _printed.Enqueue(line.Text) };
        return new Grader(verifier) { InOneBatch = true }.Grade(batch, default);
    }
}
