using System.CommandLine;
using Casp.Cli.Output;
using Casp.Export;

namespace Casp.Cli.Commands;

internal sealed class ExportCommand : CaspCommand
{
    private static readonly Dictionary<string, WeightType> Types = new()
    {
        ["fp32"] = WeightType.Fp32,
        ["bf16"] = WeightType.Bf16,
        ["fp16"] = WeightType.Fp16,
        ["f32"] = WeightType.Fp32,
        ["f16"] = WeightType.Fp16,
    };

    private readonly Argument<string> _model = new("M") { Description = "A run folder, a model folder or a hub id." };
    private readonly Option<string> _format;
    private readonly Option<string> _type;
    private readonly Option<string> _out;
    private readonly Option<string> _base;
    private readonly Option<string> _source;

    public ExportCommand()
        : base(
            "export",
            "Write a model as one whole, with any LoRA adapter merged in.",
            "casp export runs/casp --format hf --out models/tuned")
    {
        Add(_model);
        _format = Flag<string>("--format", "hf|gguf", "A Hugging Face folder (default), or a file for llama.cpp.");
        _format.AcceptOnlyFromAmong("hf", "gguf");
        _type = Flag<string>("--dtype", "fp32|bf16|fp16", "Default: fp32 for hf, which loses nothing; fp16 for gguf.");
        _type.AcceptOnlyFromAmong([.. Types.Keys]);
        _out = Flag<string>("--out", "PATH", "Must not exist yet.", required: true);
        _base = Flag<string>("--adapter-base", "M", "The base of an adapter, in place of the one that it names.");
        _source = Flag<string>("--source", "NAME", "Of a run of several tasks, the one whose prompt the export gets.");
    }

    public override void Run(ParseResult arguments, Terminal terminal, CancellationToken cancel)
    {
        string path = arguments.GetRequiredValue(_out);
        var exporter = new Exporter(arguments.GetRequiredValue(_model))
        {
            Format = arguments.GetValue(_format) == "gguf" ? ExportFormat.Gguf : ExportFormat.HuggingFace,
            Type = arguments.GetValue(_type) is string type ? Types[type] : null,
            AdapterBase = arguments.GetValue(_base),
            Source = arguments.GetValue(_source),
            Logger = terminal.Logger,
        };
        if (exporter.ExportAsync(path, cancel).Await().Modelfile is string modelfile)
        {
            Print(
                arguments,
                terminal,
                () => new { path = Path.GetFullPath(path), modelfile = Path.GetFullPath(modelfile) },
                () => $"Wrote {path}.\nFor Ollama, load it with its prompt format and neutral sampling:\n"
                    + $"  {Modelfile.Command(modelfile)}");
            return;
        }

        if (path.EndsWith(".gguf", StringComparison.OrdinalIgnoreCase))
        {
            terminal.Warn($"{path} is a Hugging Face folder. For a GGUF file, add --format gguf.");
        }

        Print(arguments, terminal, () => new { path = Path.GetFullPath(path) }, () => $"Wrote {path}.");
    }
}
