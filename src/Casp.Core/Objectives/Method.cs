using Casp.Recipes;

namespace Casp.Objectives;

/// <summary>
/// A built-in method. Subclasses of this and of <see cref="MethodSettings"/> are found by reflection, so a method with
/// its recipe keys is one file in <c>BuiltIn</c>.
/// </summary>
/// <param name="name">Its name in a recipe.</param>
/// <param name="title">How a report writes it, if not by its name.</param>
internal abstract class Method(string name, string? title = null)
{
    public string Name => name;

    public string Title => title ?? name;

    /// <summary>The objective of a step, counted from 1. The clip, the KL term and the averaging are added.</summary>
    public abstract Objective Create(Settings settings, int step);

    /// <summary>The recipe keys that it sets unless the user does.</summary>
    public virtual (string Key, object? Value)[] Defaults(Settings settings) => [];

    /// <summary>Warns of settings with which it cannot do its work.</summary>
    public virtual void Check(Settings settings, Action<Notice> log)
    {
    }
}
