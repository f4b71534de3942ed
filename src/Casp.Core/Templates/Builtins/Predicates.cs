using System.Numerics;
using Casp.Templates.Runtime;
using Casp.Templates.Values;

namespace Casp.Templates.Builtins;

/// <summary>Jinja's tests: what follows <c>is</c>.</summary>
internal static class Predicates
{
    public static readonly BuiltinTable Table = new("test")
    {
        { "defined", call => call.Subject is not Undefined, false },
        { "undefined", call => call.Subject is Undefined, false },
        { "none", call => call.Subject is null, false },
        { "true", call => call.Subject is true, false },
        { "false", call => call.Subject is false, false },
        { "boolean", call => call.Subject is bool, false },
        { "integer", call => call.Subject is long or BigInteger, false },
        { "float", call => call.Subject is double, false },
        { "number", call => call.Subject is bool or long or double or BigInteger, false },
        { "string", call => call.Subject is string, false },
        { "mapping", call => call.Subject is Mapping, false },
        { "iterable", call => call.Subject is string or Container or Undefined, false },
        { "sequence", call => call.Subject is string or Mapping or Sequence { IsIndexed: true } or Undefined, false },
        { "callable", call => call.Subject is Function or Loop or Undefined, false },
        { "escaped", call => call.IsSafe, false },
        { "sameas(other)", call => Equals(call.Subject, call.Get("other")), false },
        { "lower", call => Casing.IsLower(call.SubjectText) },
        { "upper", call => Casing.IsUpper(call.SubjectText) },
        { "even", call => Leaves(call, 2L, 0) },
        { "odd", call => Leaves(call, 2L, 1) },
        { "divisibleby(num)", call => Leaves(call, call.Get("num"), 0) },
        { "filter", call => call.Subject is string name && Filters.Table.Contains(name) },
        { "test", call => call.Subject is string name && Table!.Contains(name) },
        { "in(seq)", call => Holds(call, "in"), false },
        { "== eq equalto(other)", call => Holds(call, "=="), false },
        { "!= ne(other)", call => Holds(call, "!="), false },
        { "< lt lessthan(other)", call => Holds(call, "<"), false },
        { "<= le(other)", call => Holds(call, "<="), false },
        { "> gt greaterthan(other)", call => Holds(call, ">"), false },
        { ">= ge(other)", call => Holds(call, ">="), false },
    };

    private static bool Holds(Call call, string operation) =>
        Operators.Compare(call.Subject, operation, Markup.Unwrap(call.Get(call.Parameters[0])), call.Budget);

    private static bool Leaves(Call call, object? divisor, long remainder) =>
        Comparison.Equal(Operators.Apply(call.Subject, "%", divisor, call.Budget), remainder);
}
