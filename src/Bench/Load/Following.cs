namespace Topics.Bench.Load;

/// <summary>Which of a run's topics each stream follows, and how it names them.</summary>
internal enum Following
{
    OneTopic,

    /// <summary>All of the topics, through one pattern.</summary>
    Pattern,

    /// <summary>All of the topics, each by its name.</summary>
    List,
}
