namespace Casp.Recipes;

/// <summary>Marks a number that may also be given as <c>auto</c>, which its property holds as null.</summary>
[AttributeUsage(AttributeTargets.Property)]
internal sealed class OrAutoAttribute : Attribute
{
    public const string Word = "auto";
}
