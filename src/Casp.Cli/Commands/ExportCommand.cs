using System.CommandLine;
using Casp.Cli.Output;
using Casp.Export;
using Casp.Models;
using Casp.Recipes;

namespace Casp.Cli.Commands;

internal sealed class ExportCommand : CaspCommand
{
    private readonly Argument<string> _model = new("M") { Description = "A run folder, a model folder or a hub id." };
    private readonly Option<string> _format;
    private readonly Option<string> _type;
    private readonly Option<string> _out;
    private readonly Option<string> _base;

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
        _type.AcceptOnlyFromAmong([.. MergedModel.Types.Keys]);
        _out = Flag<string>("--out", "PATH", "Must not exist yet.", required: true);
        _base = Flag<string>("--adapter-base", "M", "The base of an adapter, in place of the one that it names.");
    }

    public override void Run(ParseResult arguments, Terminal terminal, CancellationToken cancel)
    {
        string path = arguments.GetRequiredValue(_out);
        Recipe recipe = Recipe.Default.With("model", arguments.GetRequiredValue(_model))
            .With("adapter_base", arguments.GetValue(_base));
        var source = ModelFolder.Of(recipe.Settings, terminal.Log, cancel: cancel);
        var model = new MergedModel(source, cancel);
        if (arguments.GetValue(_format) == "gguf")
        {
            GgufModel.Write(model, path, MergedModel.Types[arguments.GetValue(_type) ?? "fp16"], terminal.Log);
            string modelfile = Modelfile.Write(source, path, terminal.Log);
            Print(
                arguments,
                terminal,
                () => new { path = Path.GetFullPath(path), modelfile = Path.GetFullPath(modelfile) },
                () => $"Wrote {path}.\nFor Ollama, load it with its prompt format and neutral sampling:\n"
                    + $"  {Modelfile.Command(modelfile)}");
            return;
        }

        model.WriteFolder(path, MergedModel.Types[arguments.GetValue(_type) ?? "fp32"], terminal.Log);
        if (path.EndsWith(".gguf", StringComparison.OrdinalIgnoreCase))
        {
            terminal.Warn($"{path} is a Hugging Face folder. For a GGUF file, add --format gguf.");
        }

        Print(arguments, terminal, () => new { path = Path.GetFullPath(path) }, () => $"Wrote {path}.");
    }
}
