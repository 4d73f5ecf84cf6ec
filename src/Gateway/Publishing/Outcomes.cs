using Topics.Gateway.Refusals;
using Topics.Grains.Events;
using Topics.Grains.Names;
using Topics.Hosting.Refusals;

namespace Topics.Gateway.Publishing;

internal static class Outcomes
{
    /// <summary>Why the topic turned an event away, or null if the topic has the event.</summary>
    public static Refusal? ToRefusal(this Outcome outcome, TopicName topic) =>
        outcome.Verdict switch
        {
            Verdict.Stored or Verdict.Duplicate => null,
            Verdict.KeyReused => GatewayRefusal.KeyReused(),
            Verdict.Closed => GatewayRefusal.Closed(topic.Value),
            _ => Refusal.Unavailable("The publish was overtaken by a later one. Try again."),
        };

    public static void ThrowIfRefused(this Outcome outcome, TopicName topic)
    {
        if (outcome.ToRefusal(topic) is { } refusal)
        {
            throw refusal;
        }
    }
}
