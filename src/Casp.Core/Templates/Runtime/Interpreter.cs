using Casp.Templates.Syntax;
using Casp.Templates.Values;

namespace Casp.Templates.Runtime;

/// <summary>Runs statements, for one rendering.</summary>
internal sealed class Interpreter
{
    private readonly Budget _budget = new();
    private readonly Evaluator _evaluator;
    private TextBuffer _output = new();
    private int _captures;

    public Interpreter() => _evaluator = new Evaluator(this, _budget);

    private enum Flow
    {
        Next,
        Break,
        Continue,
    }

    /// <summary>Runs the statements and returns what they print.</summary>
    public string Capture(IReadOnlyList<Statement> body, Scope scope) => Capture(() => Run(body, scope));

    private string Capture(Func<Flow> run)
    {
        Limits.CheckDepth(_captures++);
        TextBuffer outer = _output;
        _output = new TextBuffer();
        run();
        string text = _output.ToString();
        _output = outer;
        _captures--;
        return text;
    }

    private Flow Run(IReadOnlyList<Statement> body, Scope scope)
    {
        Flow flow = Flow.Next;
        for (int i = 0; i < body.Count && flow == Flow.Next; i++)
        {
            try
            {
                _budget.Spend(1);
                Limits.CheckStack();
                flow = Run(body[i], scope);
            }
            catch (TemplateException error) when (error.Locate(body[i].Line))
            {
                throw;
            }
        }

        return flow;
    }

    private Flow Run(Statement statement, Scope scope)
    {
        switch (statement)
        {
            case Statement.Print print:
                string text = Printer.Text(_evaluator.Evaluate(print.Value, scope));
                _budget.Read(text);
                _output.Append(text);
                return Flow.Next;
            case Statement.Set set:
                Assign(set.Target, _evaluator.Evaluate(set.Value, scope), scope);
                return Flow.Next;
            case Statement.If choice:
                return RunIf(choice, scope);
            case Statement.For loop:
                return RunFor(loop, _evaluator.Evaluate(loop.Source, scope), scope, depth: 0);
            case Statement.With with:
                var inner = new Scope(scope);
                foreach (Statement.Set binding in with.Bindings)
                {
                    Assign(binding.Target, _evaluator.Evaluate(binding.Value, scope), inner);
                }

                return Run(with.Body, inner);
            default:
                return statement is Statement.Break ? Flow.Break : Flow.Continue;
        }
    }

    private Flow RunIf(Statement.If choice, Scope scope)
    {
        foreach ((Expression condition, IReadOnlyList<Statement> body) in choice.Branches)
        {
            if (_evaluator.IsTrue(condition, scope))
            {
                return Run(body, scope);
            }
        }

        return Flow.Next;
    }

    private Flow RunFor(Statement.For statement, object? source, Scope scope, int depth)
    {
        // Every turn has a fresh scope: nothing set in one is seen in the next, or after the loop.
        Scope Enter(object? item)
        {
            var inner = new Scope(scope);
            Assign(statement.Target, item, inner);
            return inner;
        }

        bool Keep(object? item)
        {
            _budget.Spend(1);
            return statement.Condition is null || _evaluator.IsTrue(statement.Condition, Enter(item));
        }

        string Recurse(object? children) => Capture(() => RunFor(statement, children, scope, depth + 1));

        // Not disposed: a template may keep `loop` and ask for its length after a `break`.
        IEnumerator<object?> items = Value.Iterate(source).Where(Keep).GetEnumerator();
        var loop = new Loop(items, depth, statement.Recursive ? Recurse : null);
        Flow flow = Flow.Next;
        bool completed = false;
        while (flow != Flow.Break && loop.MoveNext())
        {
            Scope turn = Enter(loop.Current);
            turn.Set("loop", loop);
            flow = Run(statement.Body, turn);
            completed |= flow == Flow.Next;
        }

        // As in Jinja, `else` also runs if every turn was left by `break` or `continue`.
        return completed ? Flow.Next : Run(statement.Else, new Scope(scope));
    }

    private void Assign(Expression target, object? value, Scope scope)
    {
        _budget.Spend(1);
        switch (target)
        {
            case Expression.Variable variable:
                scope.Set(variable.Name, value);
                break;
            case Expression.Member member:
                object? owner = _evaluator.Evaluate(member.Owner, scope);
                (owner as Namespace ?? throw Value.Mismatch(owner, "a namespace to assign to")).Set(member.Name, value);
                break;
            case Expression.Items { Values: var targets }:
                foreach ((Expression each, object? item) in targets.Zip(Value.Unpack(value, targets.Count)))
                {
                    Assign(each, item, scope);
                }

                break;
        }
    }
}
