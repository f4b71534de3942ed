namespace Casp;

// These attributes say what a recipe key means, and RecipeKey reads them. They are outside the folder Recipes because
// DataOptions, which comes before it, also has keys.

/// <summary>The commands that differ in which keys they read.</summary>
[Flags]
internal enum Readers
{
    Train = 1,
    Sft = 2,
    Eval = 4,
    Grade = 8,
    Toy = 16,
    Solve = 32,
    Chat = 64,
    Training = Train | Sft,

    /// <summary>Those that are given a model.</summary>
    WithModel = Training | Eval | Solve | Chat,

    /// <summary>Those that are given problems.</summary>
    WithData = Training | Eval | Solve | Grade,
}

/// <summary>What must be in use for a key to have any effect. <c>IdleKeys</c> warns where it is not.</summary>
[Flags]
internal enum Feature
{
    None = 0,
    Rehearsal = 1 << 0,
    KlPenalty = 1 << 1,
    DynamicSampling = 1 << 2,
    OverlongBuffer = 1 << 3,

    /// <summary>Sampling in int8, or on a server.</summary>
    OtherSampler = 1 << 4,

    /// <summary>A run whose length no budget of responses sets.</summary>
    NoBudget = 1 << 5,
    Validation = 1 << 6,
    Lora = 1 << 7,
    Checkpoints = 1 << 8,
    Endpoint = 1 << 9,
    LocalModel = 1 << 10,

    /// <summary>A reward that the recipe describes, as opposed to a verifier given in C#.</summary>
    RecipeReward = 1 << 11,

    /// <summary>The verifier that the key <c>verifier</c> names, alone or as a part of the reward.</summary>
    NamedVerifier = 1 << 12,
    CodeVerifier = 1 << 13,
    SqlVerifier = 1 << 14,
    CommandVerifier = 1 << 15,
    RewardFunctions = 1 << 16,
    PythonFunction = 1 << 17,

    /// <summary>A Python function or a command.</summary>
    RewardProcess = 1 << 18,

    /// <summary>A tool or an environment.</summary>
    Episodes = 1 << 19,
    Environment = 1 << 20,
    AutoRate = 1 << 21,
    JudgeVerifier = 1 << 22,
    Tracker = 1 << 23,

    /// <summary>An evaluation to select problems by.</summary>
    Selection = 1 << 24,
    Server = 1 << 25,

    /// <summary>Sampling with the very weights that are trained.</summary>
    OwnSampler = 1 << 26,
}

/// <summary>The ways in which a key is treated unlike most.</summary>
[Flags]
internal enum Trait
{
    None = 0,

    /// <summary>It may hold a path, which is looked for beside its recipe and stored in full.</summary>
    Path = 1 << 0,

    /// <summary>It may differ between ranks. Of the model and the data, the contents are compared instead.</summary>
    PerRank = 1 << 1,

    /// <summary>A resumed run may change it to go on for longer, unless its learning rate has a schedule.</summary>
    RunLength = 1 << 2,

    /// <summary>A trained model is prompted with the value that it was trained with, unless another is given.</summary>
    InheritedPrompt = 1 << 3,

    /// <summary>An evaluation of a run takes the run's value, unless the user chooses a reward.</summary>
    InheritedReward = 1 << 4,

    /// <summary>Giving it chooses the reward.</summary>
    ChoosesReward = 1 << 5,

    /// <summary>Though it is in one method's section, it also defines the diagnostics under every other.</summary>
    Diagnostic = 1 << 6,

    /// <summary>Its default may depend on the model or on LoRA, so a study counts it whenever it is set.</summary>
    VaryingDefault = 1 << 7,

    /// <summary>It says what a study starts from, so the command line does not force it on every section.</summary>
    StartOfStudy = 1 << 8,

    /// <summary>A model card lists it, also if it lacks <see cref="Role.Learning"/>.</summary>
    OnModelCard = 1 << 9,

    /// <summary>Its text is neither a secret nor a path, so a model card may show it.</summary>
    Publishable = 1 << 10,
}

/// <summary>What a key decides. Every key states this on its own property.</summary>
[AttributeUsage(AttributeTargets.Property)]
internal sealed class AffectsAttribute(Role role) : Attribute
{
    public Role Role => role;
}

/// <summary>Which commands read a key. On a section, it holds for the keys that do not say otherwise.</summary>
[AttributeUsage(AttributeTargets.Property | AttributeTargets.Class)]
internal sealed class ReadByAttribute(Readers readers) : Attribute
{
    public Readers Readers => readers;
}

/// <summary>What a key needs to have an effect. On a section, all of its keys need that too.</summary>
[AttributeUsage(AttributeTargets.Property | AttributeTargets.Class)]
internal sealed class NeedsAttribute(Feature features) : Attribute
{
    public Feature Features => features;
}

/// <summary>A key's traits. On a section, all of its keys have them too.</summary>
[AttributeUsage(AttributeTargets.Property | AttributeTargets.Class)]
internal sealed class HasAttribute(Trait traits) : Attribute
{
    public Trait Traits => traits;
}

/// <summary>Marks a property of a section that only code sets.</summary>
[AttributeUsage(AttributeTargets.Property)]
internal sealed class NotAKeyAttribute : Attribute;
