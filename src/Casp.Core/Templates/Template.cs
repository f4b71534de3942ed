using Casp.Templates.Builtins;
using Casp.Templates.Runtime;
using Casp.Templates.Syntax;
using Casp.Templates.Values;

namespace Casp.Templates;

/// <summary>A Jinja template, in the dialect that transformers sets up for chat templates. Thread-safe.</summary>
internal sealed class Template
{
    private readonly string _name;
    private readonly IReadOnlyList<Statement> _body;

    private Template(string name, IReadOnlyList<Statement> body)
    {
        _name = name;
        _body = body;
    }

    /// <summary>Reads a template. Errors, now and when it is rendered, start with <paramref name="name"/>.</summary>
    public static Template Parse(string source, string name)
    {
        try
        {
            return new Template(name, new StatementParser(new TokenStream(Lexer.Read(source))).ParseTemplate());
        }
        catch (TemplateException error)
        {
            throw error.ForUser(name);
        }
    }

    /// <summary>Runs the template. <paramref name="now"/> is the time that <c>strftime_now</c> formats.</summary>
    public string Render(IReadOnlyDictionary<string, object?> variables, DateTime now)
    {
        try
        {
            var scope = new Scope(Globals.Create(now));
            foreach ((string key, object? value) in variables)
            {
                scope.Set(key, HostValue.Import(value));
            }

            return new Interpreter().Capture(_body, scope);
        }
        catch (TemplateException error)
        {
            throw error.ForUser(_name);
        }
    }
}
