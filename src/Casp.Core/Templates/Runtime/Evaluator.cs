using Casp.Templates.Builtins;
using Casp.Templates.Syntax;
using Casp.Templates.Values;
using static Casp.Templates.Syntax.Expression;

namespace Casp.Templates.Runtime;

/// <summary>Computes the values of expressions.</summary>
internal sealed class Evaluator(Interpreter interpreter, Budget budget)
{
    public bool IsTrue(Expression expression, Scope scope) => Value.IsTrue(Evaluate(expression, scope));

    public object? Evaluate(Expression expression, Scope scope)
    {
        try
        {
            budget.Spend(1);
            Limits.CheckStack();
            return Dispatch(expression, scope);
        }
        catch (TemplateException error) when (error.Locate(expression.Line))
        {
            throw;
        }
    }

    /// <summary>The value, for the many uses to which markup is only a string.</summary>
    private object? Plain(Expression expression, Scope scope) => Markup.Unwrap(Evaluate(expression, scope));

    private object? Dispatch(Expression expression, Scope scope) => expression switch
    {
        Constant constant => constant.Value,
        Variable variable => scope.TryGet(variable.Name, out object? value)
            ? value
            : new Undefined($"'{variable.Name}' is undefined."),
        Items items => Collect(items, scope),
        Pairs pairs => Collect(pairs, scope),
        Member member => Members.Get(Evaluate(member.Owner, scope), member.Name),
        Subscript item => Members.GetItem(Evaluate(item.Owner, scope), Plain(item.Key, scope), budget),
        Slice slice => Cut(slice, scope),
        Unary { Operator: "not" } unary => !IsTrue(unary.Operand, scope),
        Unary { Operator: "-" } unary => Operators.Negate(Evaluate(unary.Operand, scope)),
        Unary unary => Operators.Plus(Evaluate(unary.Operand, scope)),
        Binary binary => Combine(binary, scope),
        Compare chain => Holds(chain, scope),
        Conditional choice => (IsTrue(choice.Condition, scope) ? choice.Then : choice.Else) is { } chosen
            ? Evaluate(chosen, scope)
            : new Undefined("the inline 'if' was false and has no 'else'."),
        Invoke invoke => Run(Evaluate(invoke.Target, scope), Gather(invoke.Arguments, scope)),
        Filter filter =>
            Filters.Table.Invoke(filter.Name, Evaluate(filter.Subject, scope), Gather(filter.Arguments, scope)),
        Test test => Predicates.Table.Invoke(test.Name, Evaluate(test.Subject, scope), Gather(test.Arguments, scope)),
        Captured captured => interpreter.Capture(captured.Body, new Scope(scope)),
        _ => Close((Macro)expression, scope),
    };

    private static object? Run(object? target, Call call) => target switch
    {
        Function function => function.Invoke(call),
        Loop loop => loop.Recurse(call),
        _ => throw Value.Mismatch(target, "something to call"),
    };

    private Sequence Collect(Items items, Scope scope) =>
        new(items.IsTuple ? "tuple" : "list", items.Values.Select(item => Evaluate(item, scope)));

    private Mapping Collect(Pairs pairs, Scope scope) => new(pairs.Values.Select(pair =>
    {
        object? key = Plain(pair.Key, scope);
        budget.Read(key);
        return (key, Evaluate(pair.Value, scope));
    }));

    private object? Cut(Slice slice, Scope scope)
    {
        object? owner = Plain(slice.Owner, scope);
        budget.Read(owner as string);
        return budget.Made(Members.Slice(
            owner, Evaluate(slice.Start, scope), Evaluate(slice.Stop, scope), Evaluate(slice.Step, scope)));
    }

    private object? Combine(Binary binary, Scope scope)
    {
        object? left = Evaluate(binary.Left, scope);
        return binary.Operator switch
        {
            "and" => Value.IsTrue(left) ? Evaluate(binary.Right, scope) : left,
            "or" => Value.IsTrue(left) ? left : Evaluate(binary.Right, scope),
            "+" => Operators.Apply(left, "+", Evaluate(binary.Right, scope), budget),
            _ => Operators.Apply(Markup.Unwrap(left), binary.Operator, Plain(binary.Right, scope), budget),
        };
    }

    private bool Holds(Compare chain, Scope scope)
    {
        object? left = Plain(chain.First, scope);
        foreach ((string operation, Expression next) in chain.Rest)
        {
            object? right = Plain(next, scope);
            if (!Operators.Compare(left, operation, right, budget))
            {
                return false;
            }

            left = right;
        }

        return true;
    }

    private Call Gather(IReadOnlyList<Argument> arguments, Scope scope)
    {
        var call = new Call(budget, [], []);
        foreach ((string? name, Expression expression) in arguments)
        {
            object? value = Evaluate(expression, scope);
            switch (name)
            {
                case null:
                    call.Positional.Add(value);
                    break;
                case "*":
                    call.Positional.AddRange((call with { Subject = value }).SubjectItems);
                    break;
                case "**":
                    budget.Read(value);
                    foreach (var pair in (value as Mapping ?? throw Value.Mismatch(value, "a dict")).Pairs)
                    {
                        call.Named[Value.ToText(pair.Key)] = pair.Value;
                    }

                    break;
                default:
                    call.Named[name] = value;
                    break;
            }
        }

        return call;
    }

    /// <summary>A macro sees the variables of the place where it was defined, as they are when it is called.</summary>
    private Function Close(Macro macro, Scope home) =>
        new(call => interpreter.Capture(macro.Body, Bind(macro, call, new Scope(home))));

    private Scope Bind(Macro macro, Call call, Scope scope)
    {
        budget.Spend(macro.Parameters.Count);
        foreach ((int index, (string name, Expression? fallback)) in macro.Parameters.Index())
        {
            scope.Set(name, index < call.Positional.Count ? call.Positional[index]
                : Take(call, name, out object? value) ? value
                : fallback is not null ? Evaluate(fallback, scope)
                : new Undefined($"the parameter '{name}' was not given."));
        }

        if (macro.Extras.Contains("caller"))
        {
            scope.Set("caller", Take(call, "caller", out object? caller) ? caller : new Undefined("no caller."));
        }

        if (macro.Extras.Contains("varargs"))
        {
            scope.Set("varargs", Sequence.Tuple(call.Positional.Skip(macro.Parameters.Count)));
        }
        else if (call.Positional.Count > macro.Parameters.Count)
        {
            throw new TemplateException($"the macro '{macro.Name}' takes at most {macro.Parameters.Count} arguments.");
        }

        if (macro.Extras.Contains("kwargs"))
        {
            scope.Set("kwargs", call.Keywords);
        }
        else if (call.Named.Count > 0)
        {
            throw new TemplateException($"the macro '{macro.Name}' takes no argument '{call.Named.Keys.First()}'.");
        }

        return scope;
    }

    private static bool Take(Call call, string name, out object? value)
    {
        // Removal shifts the entries that follow.
        call.Budget.Spend(call.Named.Count);
        return call.Named.Remove(name, out value);
    }
}
