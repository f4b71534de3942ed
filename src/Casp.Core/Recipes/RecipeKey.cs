using System.Collections;
using System.ComponentModel.DataAnnotations;
using System.Globalization;
using System.Reflection;
using System.Text.Json;

namespace Casp.Recipes;

/// <summary>One recipe key: a property of <see cref="Settings"/> or of one of its sections.</summary>
internal sealed class RecipeKey
{
    private static readonly CultureInfo Invariant = CultureInfo.InvariantCulture;

    private readonly Section? _section;
    private readonly PropertyInfo _property;
    private readonly Feature _needs;
    private readonly Trait _traits;

    private RecipeKey(Section? section, PropertyInfo property)
    {
        _section = section;
        _property = property;
        Name = (section is null ? "" : Snake(section.Name) + ".") + Snake(property.Name);
        Role = Declared<AffectsAttribute>().Role;
        Readers = Declared<ReadByAttribute>().Readers;
        _needs = Attributes<NeedsAttribute>().Aggregate(Feature.None, (all, each) => all | each.Features);
        _traits = Attributes<HasAttribute>().Aggregate(Trait.None, (all, each) => all | each.Traits);
    }

    /// <summary>All keys, in the order in which a recipe is written.</summary>
    public static OrderedDictionary<string, RecipeKey> All { get; } =
        new(Discover().Select(key => KeyValuePair.Create(key.Name, key)));

    public string Name { get; }

    public Role Role { get; }

    public Readers Readers { get; }

    public bool IsList => Type.IsGenericType && Type.IsAssignableTo(typeof(IEnumerable));

    /// <summary>Whether it is in a method's own section.</summary>
    public bool IsMethods => _section?.Type.IsSubclassOf(typeof(MethodSettings)) == true;

    private Type Type => Nullable.GetUnderlyingType(_property.PropertyType) ?? _property.PropertyType;

    private bool TakesAuto => _property.IsDefined(typeof(OrAutoAttribute));

    private bool IsOptional =>
        !TakesAuto && new NullabilityInfoContext().Create(_property).ReadState == NullabilityState.Nullable;

    public static RecipeKey Find(string name)
    {
        if (All.TryGetValue(name, out RecipeKey? key))
        {
            return key;
        }

        string? inner = name + "." == TaskSource.Prefix
            ? "sources.NAME.data"
            : All.Keys.FirstOrDefault(known => known.StartsWith(name + ".", StringComparison.Ordinal));
        throw new InputException(inner is null
            ? $"There is no recipe key '{name}'. {Manual.Translate(name) ?? Suggest(name)}"
            : $"'{name}' is a section of the recipe. Set one of its keys, such as '{inner}'.");
    }

    /// <summary>The same, also for a key of a source. It is null for a source's weight.</summary>
    public static RecipeKey? Behind(string name) => TaskSource.Owns(name) ? TaskSource.KeyOf(name) : Find(name);

    /// <summary>A sentence on a name that is no key: the key that it misspells, or that there is none.</summary>
    public static string Suggest(string name) => Spelling.Near(name, All.Keys) is string near
        ? $"Did you mean '{near}'?"
        : "Such a setting is not supported under that name; 'casp keys' lists those that are.";

    /// <summary>The names of the keys that have a trait.</summary>
    public static string[] Having(Trait trait) => [.. All.Values.Where(key => key.Has(trait)).Select(key => key.Name)];

    /// <summary>A single value as a recipe spells it.</summary>
    public static string Format(object? value) => value switch
    {
        null => "null",
        bool flag => flag ? "true" : "false",
        Enum choice => JsonNamingPolicy.KebabCaseLower.ConvertName(choice.ToString()),
        DateOnly date => date.ToString("O", Invariant),
        double number => number.ToString("R", Invariant).ToLowerInvariant(),
        _ => Convert.ToString(value, Invariant)!,
    };

    public bool Affects(Role anyOf) => (Role & anyOf) != 0;

    public bool IsReadBy(Readers anyOf) => (Readers & anyOf) != 0;

    public bool Needs(Feature feature) => _needs.HasFlag(feature);

    public bool Has(Trait trait) => _traits.HasFlag(trait);

    public object? Get(Settings settings) =>
        _property.GetValue(_section?.Get(settings) ?? settings) ?? (TakesAuto ? OrAutoAttribute.Word : null);

    public bool IsDefault(Settings settings) => RecipeFile.Spell(Get(settings)) == RecipeFile.Spell(Get(new()));

    /// <summary>A copy of the settings with a value from <see cref="Parse"/>.</summary>
    public Settings Set(Settings settings, object? value)
    {
        if (_section is null)
        {
            return (Settings)Changed(settings, _property, value);
        }

        return _section.With(settings, Changed(_section.Get(settings), _property, value));
    }

    /// <summary>Checks a value, which may be text, and gives it the key's type.</summary>
    public object? Parse(object? value)
    {
        if (IsList)
        {
            return ParseList(value);
        }

        if (value is IEnumerable several and not string)
        {
            if (!_property.IsDefined(typeof(CommaSeparatedAttribute)))
            {
                throw new InputException($"{Name} takes one value, not a list.");
            }

            return string.Join(',', several.Cast<object>());
        }

        bool isAuto = TakesAuto && Format(value).Trim().ToLowerInvariant() is OrAutoAttribute.Word;
        if (isAuto || (value is null && IsOptional))
        {
            return null;
        }

        // Null clears a text that is empty by default.
        if (value is null && Get(new Settings()) is "")
        {
            return "";
        }

        return ParseOne(value, Type);
    }

    /// <summary>A copy of a record, with one property set.</summary>
    private static object Changed(object record, PropertyInfo property, object? value)
    {
        object copy = record.GetType().GetMethod("<Clone>$")!.Invoke(record, null)!;
        property.SetValue(copy, value);
        return copy;
    }

    private static string Snake(string name) => JsonNamingPolicy.SnakeCaseLower.ConvertName(name);

    private static IEnumerable<RecipeKey> Discover()
    {
        List<RecipeKey> keys = [];
        foreach (PropertyInfo property in Settable(typeof(Settings)))
        {
            if (property.PropertyType.IsClass && property.PropertyType.Assembly == typeof(Settings).Assembly)
            {
                keys.AddRange(Section.Of(property).Keys);
            }
            else
            {
                keys.Add(new RecipeKey(null, property));
            }
        }

        IEnumerable<Type> methods = MethodSettings.Defaults.Keys.OrderBy(type => type.Name, StringComparer.Ordinal);
        return keys.Concat(methods.SelectMany(type => Section.Of(type).Keys));
    }

    private static IEnumerable<PropertyInfo> Settable(Type type) => type.GetProperties()
        .Where(property => property.CanWrite && !property.IsDefined(typeof(NotAKeyAttribute)))
        .OrderBy(property => property.MetadataToken);

    private static string Describe(RangeAttribute range)
    {
        string least = $"{(range.MinimumIsExclusive ? "above" : "at least")} {Format(range.Minimum)}";
        return range.Maximum is int.MaxValue or double.MaxValue
            ? least
            : $"{least} and {(range.MaximumIsExclusive ? "below" : "at most")} {Format(range.Maximum)}";
    }

    /// <summary>Those on the property, and then those on its section.</summary>
    private IEnumerable<T> Attributes<T>()
        where T : Attribute =>
        _property.GetCustomAttributes<T>().Concat(_property.DeclaringType!.GetCustomAttributes<T>());

    private T Declared<T>()
        where T : Attribute => Attributes<T>().FirstOrDefault()
        ?? throw new InvalidOperationException($"The property of the recipe key {Name} has no {typeof(T).Name}.");

    private Array ParseList(object? value)
    {
        object?[] items = value switch
        {
            null => [],
            IEnumerable list and not string => [.. list],
            _ => [value],
        };
        Type itemType = Type.GetGenericArguments()[0];
        var array = Array.CreateInstance(itemType, items.Length);
        Array.Copy(items.Select(item => ParseOne(item, itemType)).ToArray(), array, items.Length);
        return array;
    }

    private object ParseOne(object? value, Type type)
    {
        string text = Format(value);
        InputException Wrong(string wanted) =>
            new($"{Name} must be {wanted}{(TakesAuto ? ", or auto" : "")}, not '{text}'.");

        if (type == typeof(string) && value is null)
        {
            throw Wrong("some text");
        }

        object parsed = type == typeof(string) ? text : FromText(text.Trim(), type, Wrong);
        ValidationAttribute? broken =
            _property.GetCustomAttributes<ValidationAttribute>().FirstOrDefault(rule => !rule.IsValid(parsed));
        if (broken is PublicUrlAttribute)
        {
            // The value may hold a key, so it is not quoted.
            throw new InputException($"{Name} must be {broken.ErrorMessage}.");
        }

        if (broken is not null)
        {
            throw Wrong(broken is RangeAttribute range ? Describe(range) : broken.ErrorMessage!);
        }

        return parsed;
    }

    private static object FromText(string text, Type type, Func<string, InputException> wrong)
    {
        if (type.IsEnum)
        {
            object[] choices = [.. Enum.GetValues(type)];
            return choices.FirstOrDefault(choice => Format(choice).Equals(text, StringComparison.OrdinalIgnoreCase))
                ?? throw wrong("one of " + string.Join(", ", choices.Select(Format)));
        }

        if (type == typeof(bool))
        {
            return text.ToLowerInvariant() switch
            {
                "true" or "yes" or "on" => true,
                "false" or "no" or "off" => false,
                _ => throw wrong("true or false"),
            };
        }

        if (type == typeof(DateOnly))
        {
            return DateOnly.TryParseExact(text, "O", out DateOnly date) ? date : throw wrong("a date like 2025-03-07");
        }

        // Underscores group digits in YAML 1.1. A comma could be that or a decimal mark, so it is refused.
        string digits = text.Replace("_", "", StringComparison.Ordinal);
        if (type == typeof(double))
        {
            return double.TryParse(digits, NumberStyles.Float, Invariant, out double real) && double.IsFinite(real)
                ? real
                : throw wrong("a number like 0.5 or 1e-6");
        }

        if (!long.TryParse(digits, NumberStyles.Float, Invariant, out long whole))
        {
            throw wrong("a whole number");
        }

        if (type == typeof(long))
        {
            return whole;
        }

        if (whole is < int.MinValue or > int.MaxValue)
        {
            throw wrong("a smaller number");
        }

        return (int)whole;
    }

    /// <summary>A record within <see cref="Settings"/>, and how to read and replace it.</summary>
    private sealed record Section(
        string Name, Type Type, Func<Settings, object> Get, Func<Settings, object, Settings> With)
    {
        public IEnumerable<RecipeKey> Keys => Settable(Type).Select(property => new RecipeKey(this, property));

        public static Section Of(PropertyInfo property) => new(
            property.Name,
            property.PropertyType,
            settings => property.GetValue(settings)!,
            (settings, section) => (Settings)Changed(settings, property, section));

        public static Section Of(Type method) => new(
            method.Name[..^nameof(Settings).Length],
            method,
            settings => settings.Sections[method],
            (settings, section) => settings with
            {
                Sections = new Dictionary<Type, MethodSettings>(settings.Sections)
                {
                    [method] = (MethodSettings)section,
                },
            });
    }
}
