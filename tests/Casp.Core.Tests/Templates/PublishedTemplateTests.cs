using System.Text.Json;
using Casp.Templates;

namespace Casp.Core.Tests.Templates;

public sealed class PublishedTemplateTests
{
    [SkippableFact]
    public void Published_templates_render_as_in_transformers()
    {
        using var reference = JsonDocument.Parse(File.ReadAllText(SharedData.Path("reference/chat-templates.json")));
        DateTime today = reference.RootElement.GetProperty("today").GetDateTime();
        JsonElement[] entries = [.. reference.RootElement.GetProperty("templates").EnumerateArray()];
        Assert.NotEmpty(entries);
        foreach (JsonElement entry in entries)
        {
            var template = Template.Parse(
                entry.GetProperty("template").GetString()!, entry.GetProperty("name").GetString()!);
            foreach (JsonElement example in entry.GetProperty("cases").EnumerateArray())
            {
                Dictionary<string, object?> variables = entry.GetProperty("special_tokens").EnumerateObject()
                    .Concat(example.GetProperty("variables").EnumerateObject())
                    .ToDictionary(property => property.Name, property => (object?)property.Value);
                variables["messages"] = example.GetProperty("messages");
                variables.TryAdd("tools", null);
                variables.TryAdd("documents", null);

                Assert.Equal(example.GetProperty("prompt").GetString(), template.Render(variables, today));
            }
        }
    }
}
