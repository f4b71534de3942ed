using Casp.Cli;
using Casp.Cli.Output;
using Casp.Problems;
using Casp.Training;

namespace Casp.Tests.Inference;

public class ChatCommandTests(TaughtModel taught) : IClassFixture<TaughtModel>
{
    [Fact]
    public void A_prompt_or_a_pipe_gets_the_answer_and_nothing_else()
    {
        Assert.Equal(new Command(0, "2,1\n", ""), Chat("", keyboard: false, "--prompt", "1 2 :"));
        Assert.Equal(new Command(0, "4,3\n", ""), Chat("3 4 :\r\n", keyboard: false));
        Assert.Contains("The prompt is empty", Chat("\n", keyboard: false).Error);
    }

    [Fact]
    public void An_answer_that_is_cut_off_says_so_also_in_json()
    {
        Command command = Chat("1 2 :", keyboard: false, "--json", "--set", "rollout.max_tokens=2");

        Assert.Equal("2,", command.Json.GetProperty("response").GetString());
        Assert.False(command.Json.GetProperty("finished").GetBoolean());
        Assert.Contains("cut off after 2 tokens", command.Error);
    }

    [Fact]
    public void A_conversation_goes_on_after_a_message_that_is_too_long_and_ends_at_exit()
    {
        string typed = "1 2 :\n\n1 2 3 4 1 2 3 4 1 2 3 4 :\n3 1 :\n/exit\n4 4 :\n";

        Command command = Chat(typed, keyboard: true, "--set", "prompt.max_tokens=9");

        Assert.Equal((0, "2,1\n1,3\n"), (command.Exit, command.Out));
        Assert.Contains("up to 6 tokens, as when", command.Error);
        Assert.Contains("too long", command.Error);
    }

    [Fact]
    public void A_chat_model_is_given_the_earlier_turns_until_they_are_cleared()
    {
        string template = taught.Task.Folder.Write("t.jinja", "{% for m in messages %}{{ m.content }} {% endfor %}");

        Command command = Chat("1 2 :\n1 2 :\n/clear\n1 2 :\n", true, "--json", "--set", $"prompt.template={template}");

        int[] lengths =
        [
            .. command.Out.Split('\n', StringSplitOptions.RemoveEmptyEntries)
                .Select(line => new Command(0, line, "").Json.GetProperty("prompt_tokens").GetInt32()),
        ];
        Assert.Equal([lengths[0], (2 * lengths[0]) + 3, lengths[0]], lengths);
    }

    [Fact]
    public void A_bare_question_gets_the_system_message_that_all_of_the_runs_problems_had()
    {
        TinyTask task = taught.Task;
        Problem[] problems = [new("1", [new("system", "4 4 4 4"), new("user", "1 2 :")], "1") { Solution = "2,1" }];
        new Trainer(task.Recipe) { Problems = problems }.Imitate(task.Path("briefed"));
        int PromptTokens(params string[] args) => Command
            .Succeed(["chat", "--model", task.Path("briefed"), "--prompt", "1 2 :", "--json", .. args])
            .Json.GetProperty("prompt_tokens").GetInt32();

        Assert.Equal((7, 4), (PromptTokens(), PromptTokens("--system", "3")));
    }

    private Command Chat(string input, bool keyboard, params string[] args)
    {
        using StringWriter output = new() { NewLine = "\n" }, error = new();
        var terminal = new Terminal(output, error) { In = new(new StringReader(input)), HasKeyboard = keyboard };
        int exit = CommandLine.Run(["chat", "--model", taught.Run, .. args], terminal);
        return new Command(exit, output.ToString(), error.ToString());
    }
}
