using System.CommandLine;
using Casp.Cli.Output;
using Casp.Export;
using Casp.Models;

namespace Casp.Cli.Commands;

internal sealed class ExportCommand : CaspCommand
{
    private readonly Argument<string> _model = new("M") { Description = "A run folder, a model folder or a hub id." };
    private readonly Option<string> _format;
    private readonly Option<string> _type;
    private readonly Option<string> _out;

    public ExportCommand()
        : base(
            "export",
            "Write a model as one whole, with any LoRA adapter merged in.",
            "casp export runs/casp --format hf --out models/tuned")
    {
        Add(_model);
        _format = Flag<string>("--format", "hf", "A Hugging Face folder. Default: hf.");
        _format.AcceptOnlyFromAmong("hf");
        _type = Flag<string>("--dtype", "fp32|bf16|fp16", "Default: fp32, which loses nothing.");
        _type.AcceptOnlyFromAmong([.. MergedModel.Types.Keys]);
        _out = Flag<string>("--out", "PATH", "Must not exist yet.", required: true);
    }

    public override void Run(ParseResult arguments, Terminal terminal, CancellationToken cancel)
    {
        string path = arguments.GetRequiredValue(_out);
        var source = ModelFolder.Open(arguments.GetRequiredValue(_model), terminal.Log, cancel: cancel);
        new MergedModel(source, cancel).WriteFolder(path, MergedModel.Types[arguments.GetValue(_type) ?? "fp32"]);
        Print(arguments, terminal, () => new { path = Path.GetFullPath(path) }, () => $"Wrote {path}.");
    }
}
