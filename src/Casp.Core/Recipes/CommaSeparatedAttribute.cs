namespace Casp.Recipes;

/// <summary>
/// Marks a key that is stored as one text, and may also be given as a list, whose items are then joined by commas.
/// </summary>
[AttributeUsage(AttributeTargets.Property)]
internal sealed class CommaSeparatedAttribute : Attribute;
